"""Shared topics, commands and the usual names, through the real nodes."""

import math
import socket
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from apjsc_ros import Layout, Sender, Settings
from support.live import PATIENCE, free_port, point

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_joints_and_statuses_of_several_publishers_are_merged_by_name(live):
    joints, health = (
        live.watch('joints/estimate', JointState),
        live.watch('health/estimate', DiagnosticArray),
    )
    live.pipeline(
        topic='',
        streams=['joints', 'health'],
        policy='bounded',
        heartbeat=0.3,
        estimator={'rate': 10},
    )
    live.start('monitor', topic='joints', tolerance=0.01)
    state = {'gripper': True}
    live.feed(
        lambda: JointState(name=['elbow'], position=[math.sin(time.time() / 3)]), 'joints', 20
    )
    live.feed(
        lambda: JointState(name=['finger'], position=[0.5]) if state['gripper'] else None,
        'joints',
        20,
    )
    for name, level in (('motor', DiagnosticStatus.ERROR), ('lidar', DiagnosticStatus.OK)):
        report = DiagnosticArray(status=[DiagnosticStatus(name=name, level=level)])
        live.feed(lambda report=report: report, 'health', 5)

    live.wait(
        lambda: (
            joints
            and joints[-1].name == ['elbow', 'finger']
            and health
            and len(health[-1].status) == 2
        )
    )
    assert joints[-1].position[1] == 0.5
    assert {s.name: s.level for s in health[-1].status} == {
        'motor': DiagnosticStatus.ERROR,
        'lidar': DiagnosticStatus.OK,
    }
    live.report('sampler', 'joints', lambda report: report.get('items') == 2)
    live.report('monitor', 'joints', lambda report: report.get('within_tolerance', 0) > 0.9)
    state['gripper'] = False
    live.wait(lambda: joints[-1].name == ['elbow'])


def test_a_slow_frame_beside_a_fast_one_is_always_there_as_it_was_given(live):
    tf = pytest.importorskip('tf2_msgs.msg', reason='`make test` generates tf2_msgs for Kilted')

    def frame(name, x):
        transform = TransformStamped(header=point(0).header, child_frame_id=name)
        transform.transform.translation.x = x
        return tf.TFMessage(transforms=[transform])

    def places(since):
        shown = [{t.child_frame_id: t.transform.translation.x for t in m.transforms} for m in seen]
        return [each.get('odom') for each in shown[since:]]

    seen = live.watch('tf/estimate', tf.TFMessage)
    live.pipeline(topic='tf', policy='bounded', heartbeat=0.3, estimator={'rate': 20})
    publisher = live.feed(lambda: frame('base', math.sin(time.time())), 'tf', 30)
    live.wait(lambda: seen)
    for x in (0.0, 1.0, 3.0):  # each for longer than three heartbeats
        publisher.publish(frame('odom', x))
        live.wait(lambda x=x: places(-1) == [pytest.approx(x, abs=0.01)])
        since = len(seen)
        live.wait_for_more(seen, 32)
        assert places(since) == [pytest.approx(x, abs=0.01)] * (len(seen) - since)


def test_commands_and_paths_arrive_once_as_they_were(live):
    twists, paths = live.watch('cmd/estimate', Twist), live.watch('plan/estimate', Path)
    live.pipeline(
        topic='', tolerance='', streams=['cmd', 'plan'], delivery='latest', relay={'loss': 0.25}
    )
    twist, path = Twist(), Path(poses=[PoseStamped() for _ in range(400)])
    for index, pose in enumerate(path.poses):
        pose.header.stamp.sec, pose.pose.position.x = index, math.sqrt(index)
    # Each message is published once, so DDS has to have matched the probe by then.
    for name, kind in (('cmd', Twist), ('plan', Path)):
        live.probe.create_publisher(kind, name, 10)
        live.wait(lambda name=name: live.probe.count_publishers(f'{live.space}/{name}/estimate'))
        live.report('estimator', f'{name}/estimate')
    live.feed(lambda: path, 'plan', rate=2)
    live.feed(lambda: twist, 'cmd', rate=20)
    for speed in (0.0, 0.3, 0.5, 0.0):
        twist.linear.x, count = speed, len(twists)
        live.wait(lambda count=count: len(twists) > count)
    live.wait(lambda: paths)
    live.report('estimator', 'cmd/estimate')
    assert [each.linear.x for each in twists] == [0, 0.3, 0.5, 0]
    assert paths == [path]


def test_a_latched_topic_is_latched_at_the_base_also_after_either_end_restarts(live):
    def late_subscriber_gets(text):
        messages = live.watch('description/estimate', String, LATCHED)
        live.wait(lambda: messages and messages[-1].data == text)

    publisher = live.probe.create_publisher(String, 'description', LATCHED)
    publisher.publish(String(data='first'))
    source = {'topic': 'description', 'type': 'std_msgs/msg/String', 'heartbeat': 0.3}
    sampler, _, estimator = live.pipeline(**source)
    live.report('estimator', 'description/estimate', lambda report: report['published'] == 1)
    late_subscriber_gets('first')
    estimator.stop()
    live.start('estimator', direct=False)
    late_subscriber_gets('first')
    sampler.stop()
    publisher.publish(String(data='second'))
    live.start('sampler', tolerance=1, **source)
    late_subscriber_gets('second')


def test_a_latched_topic_that_is_published_at_a_rate_is_estimated(live):
    estimates = live.watch('joints/estimate', JointState)
    live.feed(lambda: JointState(name=['a'], position=[2.0]), 'joints', qos=LATCHED)
    sampler, *_ = live.pipeline(topic='joints')
    live.wait(lambda: len(estimates) > 50)
    assert list(estimates[-1].position) == [2]
    assert 'keeps coming' in sampler.output


def test_with_no_suffix_only_what_is_listed_appears_and_frames_get_their_prefix(live):
    allowed, forbidden = live.watch('pose'), live.watch('cmd_vel')
    port, space = free_port(), live.space
    link = {'link': 'udp', 'udp__listen': f'127.0.0.1:{port}'}
    estimator = live.start(
        'estimator', suffix='/', publish=f'{space}/p*', frame_prefix='rover/', **link
    )
    live.wait(lambda: 'listening' in estimator.output)
    sender, layout = (
        Sender(),
        Layout(('point.x',), type='geometry_msgs/msg/PointStamped', held=('header.frame_id',)),
    )
    for name in ('pose', 'cmd_vel'):
        sender.add_stream(f'{space}/{name}', layout, Settings(tolerance=1, heartbeat=30)).update(
            0, [4.0], ('odom',)
        )
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as radio:
        radio.bind(('127.0.0.1', 0))
        radio.settimeout(PATIENCE)
        radio.sendto(sender.poll(0)[0], ('127.0.0.1', port))
        sender.acknowledge(radio.recv(100), 1)
    assert (
        sender.link.path.round_trip_ns == 1
    )  # the refusal of one stream did not cost the other its answer
    live.wait_for_x(allowed, 4)
    assert (allowed[-1].header.frame_id, forbidden) == ('rover/odom', [])
    assert 'cmd_vel is not among the topics in publish' in estimator.output


def test_an_empty_suffix_needs_publish(live):
    estimator = live.start('estimator', suffix='/')
    assert estimator.process.wait(PATIENCE) == 2
    assert 'needs publish' in estimator.output


def test_an_estimate_that_would_feed_its_own_sampler_is_refused(live):
    *_, estimator = live.pipeline(
        estimator={'remaps': {f'{live.space}/signal/estimate': f'{live.space}/signal'}}
    )
    live.feed(lambda: point(1))
    live.report('estimator', 'signal/estimate', lambda report: 'feed itself' in report['message'])
    live.wait(lambda: live.probe.count_publishers(f'{live.space}/signal') == 1)
    live.report('sampler', 'signal', lambda report: 'the base refuses it' in report['message'])
    assert estimator.output.count('feed itself') == 1
