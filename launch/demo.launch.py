"""The whole pipeline on the paper's chirp, over a relay that loses a quarter of the packets.

ros2 launch apjsc_ros demo.launch.py policy:=bounded loss:=0.5
"""

from launch import LaunchDescription
from launch_ros.actions import Node

from apjsc_ros.launching.actions import Arguments, describe
from apjsc_ros.launching.arguments import DEMO

NODES = ['sampler', 'relay', 'estimator', 'monitor', 'player']


def build(arguments: Arguments) -> list[Node]:
    if arguments.get('preset') and 'loss' not in arguments.given:
        arguments['loss'] = ''
    arguments.update(topic='signal', fields='point.x', direct='false', subscribers='2')
    return [arguments.node(name) for name in NODES]


def generate_launch_description() -> LaunchDescription:
    return describe(build, DEMO)
