"""An experiment on a recording, in its own time, over a lossy relay. It ends with the recording.

ros2 launch apjsc_ros replay.launch.py recording:=flight.mcap topic:=/pose tolerance:=0.02 loss:=0.2
ros2 launch apjsc_ros replay.launch.py recording:=robot.bag params_file:=apjsc_plan.yaml
"""

from launch import LaunchDescription
from launch_ros.actions import Node

from apjsc_ros.core.ends.names import SUFFIX
from apjsc_ros.launching.actions import Arguments, describe
from apjsc_ros.launching.arguments import REPLAY
from apjsc_ros.launching.streams import setup_in

NODES = ['sampler', 'relay', 'estimator', 'monitor']


def build(arguments: Arguments) -> list[Node]:
    if not arguments['recording']:
        raise ValueError('recording is required: the bag or table to play')
    if arguments.file.values_for(f'{arguments.namespace}/apjsc_sampler').get('streams'):
        return _whole_bag(arguments)
    return [
        arguments.node('player', clock=True, subscribers=2),
        *(arguments.node(name, use_sim_time=True, direct=False) for name in NODES),
    ]


def _whole_bag(arguments: Arguments) -> list[Node]:
    """A monitor watches one topic, so here the diagnostics of the two ends take its place."""
    setup = setup_in(
        arguments.file, arguments.namespace, {key: arguments[key] for key in arguments.given}
    )
    topics = f'[{", ".join(setup.streams)}]'
    return [
        arguments.node('player', clock=True, subscribers=1, topics=topics),
        arguments.node('sampler', use_sim_time=True, **setup.relayed),
        arguments.node('relay', use_sim_time=True, feedback=setup.channel.feedback),
        arguments.node('estimator', use_sim_time=True, direct=False, link='ros', suffix=SUFFIX),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(build, REPLAY)
