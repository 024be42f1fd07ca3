"""Robots that come and go, or cannot be served, leave the estimator and the others alone."""

import pytest
from rosgraph_msgs.msg import Clock
from std_msgs.msg import UInt8MultiArray

from apjsc_ros import Layout, Sender, Settings
from apjsc_ros.nodes.links.ros import QOS, wrap
from support.live import point

ROBOTS = 40


def hello():
    sender, layout = Sender(), Layout(('point.x',), type='geometry_msgs/msg/PointStamped')
    sender.add_stream('/signal', layout, Settings(tolerance=1)).update(0, [0.0])
    return wrap(sender.poll(0)[0])


def tick():
    return Clock(clock=point(0).header.stamp)


def served(live):
    nodes = live.probe.get_node_names_and_namespaces()
    if ('estimator', live.space) not in nodes:
        return None
    topics = live.probe.get_publisher_names_and_types_by_node('estimator', live.space)
    return sum(name.endswith('/apjsc/feedback') for name, _ in topics)


@pytest.mark.parametrize('fast_take', [True, False])
def test_robots_leave_all_at_once_amid_their_packets(live, fast_take):
    """Under sim time, as /clock keeps the executor busy."""
    live.feed(tick, 'clock', rate=500)
    how = {'fast_take': fast_take, 'use_sim_time': True, 'remaps': {'/clock': 'clock'}}
    child = live.start('estimator', robots=f'{live.space}/robot_*', direct=True, rate=5, **how)
    packet = hello()
    for _ in range(2):
        names = [f'robot_{index}/apjsc/tx' for index in range(ROBOTS)]
        robots = [live.probe.create_publisher(UInt8MultiArray, name, QOS) for name in names]
        live.wait(lambda: served(live) == ROBOTS or child.process.poll())
        for robot in robots:
            for _ in range(10):
                robot.publish(packet)
            live.probe.destroy_publisher(robot)
        live.wait(lambda: served(live) == 0 or child.process.poll())
    assert child.stop() == 0


def test_robot_whose_name_is_too_long_is_refused_alone(live):
    longest = 'r' * (243 - len(f'{live.space}//apjsc/tx'))
    live.probe.create_publisher(UInt8MultiArray, f'{longest}/apjsc/tx', QOS)
    estimates = live.watch('robot/signal/estimate')
    child = live.start('estimator', robots=f'{live.space}/r*', direct=True)
    live.wait(lambda: 'cannot serve' in child.output or child.process.poll())
    live.feed(hello, 'robot/apjsc/tx', rate=10, qos=QOS)
    live.wait(lambda: estimates or child.process.poll())
    assert child.stop() == 0
