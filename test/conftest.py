import os
import signal

from hypothesis import HealthCheck, settings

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
    items.sort(key=lambda item: item.path.name != 'test_whole_robot.py')
