import gc
import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Ubuntu 22.04 has pytest 6, which knows no pythonpath setting.
sys.path.insert(0, str(Path(__file__).parent))
sys.path.insert(0, str(Path(__file__).parents[1]))

from apjsc_ros.extras import install_command, lacking
from apjsc_ros.harness.confine import confined_environment

# Before anything can start rclpy, in this process or in a child.
os.environ.update(confined_environment())

# A background job ignores Ctrl-C. Its children would too, and each would be killed only after 10 s.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    'seeded',
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile('seeded')


def pytest_collection_modifyitems(items):
    """Start the longest tests first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: '/test_whole_robot.py' not in item.nodeid)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all the modules and tests again


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    report = (yield).get_result()
    _skip_for_library(report, report.call.excinfo)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(call):
    _skip_for_library((yield).get_result(), call.excinfo)


def _skip_for_library(report, raised):
    """rosdep does not bring every optional library. In CI, none may be missing."""
    error = raised and raised.value
    while error and not isinstance(error, ModuleNotFoundError):
        error = error.__cause__ or error.__context__
    if error and lacking(error) and 'CI' not in os.environ:
        report.outcome = 'skipped'
        report.longrepr = __file__, 0, f'Skipped: needs {install_command(*lacking(error))}'
