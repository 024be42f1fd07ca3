"""The receiving side alone: the estimator.

ros2 launch apjsc_ros base.launch.py rate:=50
"""

from launch import LaunchDescription

from apjsc_ros.launching.actions import describe
from apjsc_ros.launching.arguments import BASE


def generate_launch_description() -> LaunchDescription:
    # Not required: a stack that includes this file goes on without its telemetry.
    return describe(lambda arguments: [arguments.node('estimator', False)], BASE)
