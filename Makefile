PYTHON ?= python3
RECORDINGS ?=
# The venv has its own ROS, so a sourced one and another venv's bootstrap must not leak into it.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench venv

demo: venv
	.venv/bin/apjsc demo

test: venv
	.venv/bin/pytest -n 3

lint: venv
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

bench: venv
	.venv/bin/python -m benchmarks $(RECORDINGS) $(if $(ONLY),--only $(ONLY))

venv: .venv/ready

# setuptools warns of every editable install that a folder could shadow the package. None does.
.venv/ready: setup.py
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --upgrade pip
	PYTHONWARNINGS='ignore:Editable installation' \
		.venv/bin/python -m pip install --quiet --editable '.[demo,test,lint]'
	touch $@
