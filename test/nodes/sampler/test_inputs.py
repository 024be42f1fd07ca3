"""Topics as they come: late, best-effort, with odd stamps, on sim time."""

import itertools
import math
import signal
import time

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState

from apjsc_ros.messages import stamp_of
from support.live import point

YEARS = 5 * 365 * 86400 * 10**9


@pytest.mark.parametrize('fast_take', [True, False])
def test_late_and_best_effort_publishers_are_awaited_and_matched(live, fast_take):
    estimates, state = live.watch(), {'reliable': True}
    sampler, _, _ = live.pipeline(fast_take=fast_take, estimator={'fast_take': fast_take})
    report = live.report('sampler', 'signal')
    assert report['message'] == f'waiting for a publisher of {live.space}/signal'
    assert report['message'] in sampler.output
    assert live.report('sampler', 'link')['fast_take'] == str(fast_take)

    live.feed(lambda: point(1) if state['reliable'] else None)
    live.wait_for_x(estimates, 1)
    state['reliable'] = False
    live.feed(lambda: point(2), qos=qos_profile_sensor_data)
    live.wait_for_x(estimates, 2)


def test_type_bypasses_discovery(live):
    live.start('sampler', topic='signal', tolerance=1, type='geometry_msgs/PointStamped')
    (found,) = live.wait(lambda: live.probe.get_subscriptions_info_by_topic(f'{live.space}/signal'))
    assert found.topic_type == 'geometry_msgs/msg/PointStamped'


def test_latched_message_is_read(live):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    live.probe.create_publisher(type(point(0)), 'signal', latched).publish(point(5))
    live.start('sampler', topic='signal', tolerance=1)
    live.report('sampler', 'signal', lambda report: report['samples'] == 1)


@pytest.mark.parametrize('fast_take', [True, False])
def test_no_sample_of_a_burst_is_missed(live, fast_take):
    publisher = live.probe.create_publisher(type(point(0)), 'signal', 1000)
    live.start('sampler', topic='signal', tolerance=1, fast_take=fast_take)

    def matched(report):
        publisher.publish(point(0))
        return report['samples']

    live.wait(publisher.get_subscription_count)
    live.report('sampler', 'signal', matched)
    live.report('sampler', 'signal')
    before = live.report('sampler', 'signal')['samples']
    for index in range(900):
        publisher.publish(point(index))
    live.report('sampler', 'signal', lambda report: report['samples'] == before + 900)


def test_a_sampler_that_is_behind_skips_to_the_newest_message(live):
    estimates, numbers = live.watch(), itertools.count()
    own, stalled = live.watch('signal'), []
    sampler, _, _ = live.pipeline(policy='bounded')
    live.feed(lambda: point(min(next(numbers), stalled[0]) if stalled else 0), rate=100)
    live.wait_for_more(estimates, 10)
    sampler.process.send_signal(signal.SIGSTOP)
    try:
        stalled.append(50)
        live.wait_for_more(own, 80)
    finally:
        sampler.process.send_signal(signal.SIGCONT)
    live.report('sampler', 'signal', lambda report: report.get('skipped: backlog', 0) > 10)
    live.wait(lambda: abs(estimates[-1].point.x - 50) < 0.1)
    assert 'skipped for newer ones' in sampler.output


def test_odd_stamps_all_work_and_are_counted(live):
    start, repeats = time.time_ns(), itertools.count()
    stamps = {
        'old': lambda: time.time_ns() - YEARS,
        'ahead': lambda: time.time_ns() + YEARS,
        'zero': lambda: 0,
        'stuck': lambda: start,
        'repeated': lambda: time.time_ns() // 10**8 * 10**8,
        'bursty': lambda: time.time_ns() // 10**8 * 10**8 + next(repeats),
        'looping': lambda: start + (time.time_ns() - start) % (2 * 10**9),
    }
    estimates = {name: live.watch(f'{name}/estimate') for name in stamps}
    live.pipeline(topic='', streams=list(stamps), policy='event', estimator={'rate': 10})

    def ramp():
        return (time.time_ns() - start) / 1e10

    for name, stamp in stamps.items():
        live.feed(lambda stamp=stamp: point(ramp(), stamp()), name, rate=30)
    for messages in estimates.values():
        live.wait(lambda m=messages: len(m) > 20 and abs(m[-1].point.x - ramp()) < 0.05)
        assert abs(stamp_of(messages[-1]) - time.time_ns()) < 60 * 10**9
    for name, cause in {
        'zero': 'timed by arrival: stamps do not advance',
        'stuck': 'timed by arrival: stamps do not advance',
        'repeated': 'skipped: repeated stamp',
        'looping': 'restarted: time jumped back',
    }.items():
        live.report('sampler', name, lambda report, cause=cause: report.get(cause, 0) > 0)


def test_sim_time_that_stands_still_and_jumps_back(live):
    estimates, clock = live.watch(), {'ns': 500 * 10**9, 'step': 0}
    live.pipeline(use_sim_time=True, estimator={'use_sim_time': True}, policy='event')
    assert live.report('estimator', 'link')['message'] == 'waiting for /clock'

    def tick():
        clock['ns'] += clock['step']
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(clock['ns'], 10**9)
        return message

    def follows(low, high):
        return any(
            low < stamp_of(each) / 1e9 < high and abs(each.point.x - stamp_of(each) / 1e9) < 0.02
            for each in estimates[-3:]
        )

    clock['step'] = 5 * 10**6  # half of real time
    live.feed(tick, '/clock', rate=100)
    live.feed(lambda: point(clock['ns'] / 1e9, clock['ns']))
    live.wait(lambda: follows(500.5, 600))
    clock['ns'] = 100 * 10**9
    live.wait(lambda: follows(100, 200))
    clock['step'] = 0
    live.report('sampler', 'link')  # housekeeping goes on


def test_joints_change_order_and_a_quaternion_flips_at_no_cost(live):
    joints, attitudes = live.watch('joints/estimate', JointState), live.watch('imu/estimate', Imu)
    live.pipeline(
        topic='', streams=['joints', 'imu'], policy='event', heartbeat=60, imu__fields='orientation'
    )
    orders = itertools.cycle([['a', 'b'], ['b', 'a']])
    signs, state = itertools.cycle([1.0, -1.0]), {'shift': 0.0}

    def joint_state():
        names = next(orders)
        position = [{'a': 1.0, 'b': 2.0}[name] + state['shift'] for name in names]
        return JointState(name=names, position=position, effort=[math.nan, math.nan])

    def imu():
        message, sign = Imu(), next(signs)
        message.orientation.z, message.orientation.w = 0.6 * sign, 0.8 * sign
        message.header.frame_id = str(state['shift'])
        return message

    live.feed(joint_state, 'joints')
    live.feed(imu, 'imu')

    def nudge():  # with so long a heartbeat, only a change reaches an estimator that came late
        state['shift'] = float(int(time.time()) % 2)
        return joints and attitudes

    live.wait(nudge)
    state['shift'] = 5.0
    live.wait(lambda: attitudes[-1].header.frame_id == '5.0' and min(joints[-1].position) > 5.9)
    live.report('sampler', 'link', lambda report: report['packets_per_second'] == 0)
    positions = dict(zip(joints[-1].name, joints[-1].position))
    assert positions == pytest.approx({'a': 6, 'b': 7}, abs=0.01)
    assert all(map(math.isnan, [*joints[-1].effort, attitudes[-1].angular_velocity.x]))
    assert abs(attitudes[-1].orientation.w) == pytest.approx(0.8)
