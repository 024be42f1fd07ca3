import os

from hypothesis import HealthCheck, settings

from apjsc_ros.harness.confine import confined_environment

# Before anything can start rclpy, in this process or in a child.
os.environ.update(confined_environment())

settings.register_profile(
    'seeded',
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile('seeded')
