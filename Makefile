PYTHON ?= python3
RECORDINGS ?=
# The venv has its own ROS, so a sourced one and another venv's bootstrap must not leak into it.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

# The wheels of the older distribution that the nodes are tested on.
JAZZY = ros-jazzy-rclpy ros-jazzy-rmw-fastrtps-cpp \
	$(foreach name,diagnostic geometry nav rosgraph sensor std test,ros-jazzy-$(name)-msgs)

PIP = -m pip install --quiet --no-compile
PYTEST = OPENBLAS_NUM_THREADS=1 $(1)/bin/pytest --dist worksteal
LIVE = test/nodes test/release
# What rests on the parts of ROS that differ between distributions: the executor and its internals,
# discovery and QoS, parameters, services, the clock, and the generated messages.
ON_JAZZY ?= test/messages/test_cdr.py test/messages/test_unusual_types.py $(addprefix test/nodes/, \
	runtime sampler links/test_robots.py test_lifecycle.py test_parameter_file.py \
	test_items.py::test_commands_and_paths_arrive_once_as_they_were \
	test_pipeline.py::test_every_common_type_comes_out_as_it_went_in \
	test_pipeline.py::test_no_progress_depends_on_an_ack_and_pending_calls_expire \
	test_pipeline.py::test_with_no_relay_the_estimator_gives_the_feedback \
	player/test_player.py::test_bag_loops_with_its_own_stamps_and_clock \
	player/test_player.py::test_monitor_measures_the_error)

.PHONY: demo test test-live test-offline test-jazzy lint bench venv

demo: venv
	.venv/bin/apjsc demo

# Tests of live nodes mostly wait, and the others get the CPU that those leave.
test: .venv/tf2_msgs
	$(MAKE) --jobs 2 --keep-going --output-sync test-live test-offline

test-live: .venv/tf2_msgs
	$(call PYTEST,.venv) -n 4 $(LIVE)

test-offline: .venv/tf2_msgs
	nice -n 19 env $(call PYTEST,.venv) -n 2 $(addprefix --ignore ,$(LIVE))

test-jazzy: .venv-jazzy/ready
	$(call PYTEST,.venv-jazzy) -n 4 $(ON_JAZZY)

lint: venv
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

bench: .venv/tf2_msgs
	.venv/bin/python -m benchmarks $(RECORDINGS) $(if $(ONLY),--only $(ONLY))

venv: .venv/ready

# setuptools warns of every editable install that a folder could shadow the package. None does.
.venv/ready: setup.py
	$(PYTHON) -m venv .venv
	.venv/bin/python $(PIP) --upgrade pip
	PYTHONWARNINGS='ignore:Editable installation' \
		.venv/bin/python $(PIP) --editable '.[demo,test,lint]' \
		ros-kilted-test-msgs ros-kilted-visualization-msgs
	touch $@

# The type of /tf has no wheel. Generating it takes cmake and compilers for C and C++.
.venv/tf2_msgs: .venv/ready $(wildcard .ci/tf2_msgs/*.* .ci/tf2_msgs/msg/*) .ci/tf2_msgs/install
	@if command -v cmake >/dev/null && command -v c++ >/dev/null; then \
		.ci/tf2_msgs/install .venv && touch $@; \
	else echo 'No cmake or no C++ compiler, so the tests that need tf2_msgs will skip.'; fi

.venv-jazzy/ready: setup.py
	$(PYTHON) -m venv .venv-jazzy
	PYTHONWARNINGS='ignore:Editable installation' \
		.venv-jazzy/bin/python $(PIP) --editable '.[offline,test]' $(JAZZY)
	touch $@
