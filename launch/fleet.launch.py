"""Simulated robots, robot_0 and up, served by one estimator or by several shards.

ros2 launch apjsc_ros fleet.launch.py count:=4 shards:=2 link:=udp
"""

from launch import LaunchDescription
from launch_ros.actions import Node

from apjsc_ros.launching.actions import Arguments, describe
from apjsc_ros.launching.arguments import FLEET


def build(arguments: Arguments) -> list[Node]:
    count, shards, port = (arguments.whole(name) for name in ('count', 'shards', 'port'))
    nodes = []
    for shard in range(shards):
        place = {'udp.listen': f'127.0.0.1:{port + shard}'}
        if arguments['link'].lower() == 'ros':
            place = {'robots': f'{arguments.namespace}/robot_*', 'direct': 'true'}
            place |= {'shard_count': str(shards), 'shard_index': str(shard)}
        nodes.append(arguments.node('estimator', node_name=f'apjsc_estimator_{shard}', **place))
    for index in range(count):
        robot = {'namespace': f'robot_{index}', 'topic': 'signal'}
        peer = {'udp.peer': f'127.0.0.1:{port + index % shards}'}
        nodes += [
            arguments.node('player', signal='stepped', rate=100, seed=index, loop=True, **robot),
            arguments.node('sampler', fields='point.x', **robot, **peer),
        ]
    return nodes


def generate_launch_description() -> LaunchDescription:
    return describe(build, FLEET)
