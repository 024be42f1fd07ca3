"""An experiment on a recording, in its own time, over a lossy relay. It ends with the recording.

ros2 launch apjsc_ros replay.launch.py recording:=flight.mcap topic:=/pose tolerance:=0.02 loss:=0.2
"""

from launch import LaunchDescription
from launch_ros.actions import Node

from apjsc_ros.launching.actions import Arguments, describe
from apjsc_ros.launching.arguments import REPLAY

NODES = ['sampler', 'relay', 'estimator', 'monitor']


def build(arguments: Arguments) -> list[Node]:
    if not arguments['recording']:
        raise ValueError('recording is required: the bag or table to play')
    return [
        arguments.node('player', clock=True, subscribers=2),
        *(arguments.node(name, use_sim_time=True, direct=False) for name in NODES),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(build, REPLAY)
