"""The robot's side alone: the sampler.

ros2 launch apjsc_ros robot.launch.py topic:=/odom tolerance:=0.05
"""

from launch import LaunchDescription

from apjsc_ros.launching.actions import describe
from apjsc_ros.launching.arguments import ROBOT


def generate_launch_description() -> LaunchDescription:
    # Not required: a stack that includes this file goes on without its telemetry.
    return describe(lambda arguments: [arguments.node('sampler', False)], ROBOT)
