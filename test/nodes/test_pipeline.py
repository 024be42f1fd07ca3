"""Sampler, relay and estimator together, on real rclpy, in separate processes."""

import itertools
import math
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import SetParametersAtomically

from apjsc_ros.core.wire.packets import ARRIVED, FORECAST, LOST, Frame, read_frame
from apjsc_ros.messages import stamp_of
from apjsc_ros.nodes.links.ros import QOS, wrap
from support.live import point
from support.messages import SAMPLES, plain


def test_every_common_type_comes_out_as_it_went_in(live):
    names = {name.rpartition('/')[2].lower(): message for name, message in SAMPLES.items()}
    estimates = {name: live.watch(f'{name}/estimate', type(m)) for name, m in names.items()}
    live.pipeline(topic='', streams=list(names), relay={'loss': 0.25}, estimator={'rate': 10})
    for name, message in names.items():
        live.feed(lambda message=message: message, name, rate=10)
    live.wait(lambda: all(estimates.values()))
    live.report('estimator', 'link', lambda report: 9 < report['rate'] < 11)
    for name, message in names.items():
        assert plain(estimates[name][-1], stamps=False) == plain(message, stamps=False)


def test_chirp_at_500_hz_over_a_lossy_relay(live):
    sent, delivered = live.packets(), live.packets('apjsc/rx')
    live.pipeline(tolerance=0.05, fields='point.x', relay={'loss': 0.25, 'seed': 3})
    live.start('monitor', topic='signal', tolerance=0.05, fields='point.x')
    live.start('player', subscribers=2, loop=True)
    live.wait(lambda: sent and delivered)  # count from when both are being watched
    del sent[:], delivered[:]
    live.wait(lambda: len(sent) > 300)
    stream = live.report('sampler', 'signal')
    link = live.report('sampler', 'link')
    # Each stall of a busy machine costs some. test/offline/test_arrays.py holds it to a fifth.
    assert link['packets'] < stream['samples'] / 3
    assert link['bytes_per_second'] > 160 * link['packets_per_second'] > 0
    assert 0.05 < link['loss'] < 0.45
    assert 0.6 < len(delivered) / len(sent) < 0.9
    assert live.report('relay', 'link')['erased'] > 0
    assert 0.05 < live.report('estimator', 'link')['loss'] < 0.45
    assert live.report('estimator', 'signal/estimate')['age_of_information'] < 1
    live.report('monitor', 'signal', lambda report: report.get('within_tolerance', 0) > 0.7)
    assert live.report('player', 'signal')['packets'] > 500
    # apjsc aims at the tolerance on average, so it keeps passing it.
    warning = live.report('sampler', 'signal', lambda report: 'bounded' in report['message'])
    assert warning['level'] == DiagnosticStatus.WARN


def test_relay_answers_each_attempt_by_name_and_can_lose_the_answers(live):
    answers, delivered = [], live.packets('apjsc/rx')

    def serve(request, response):
        answers.append(read_frame(b''.join(request.parameters[0].value.byte_array_value))[:2])
        return response

    live.probe.create_service(SetParametersAtomically, 'apjsc/ack', serve)
    live.start('relay', loss=0.5, seed=1, delay=0.02)
    packets = (Frame(FORECAST, n % 4096, True, b'abc').encode() for n in itertools.count())
    live.feed(lambda: wrap(next(packets)), 'apjsc/tx', qos=QOS)
    recent = live.wait(lambda: len(answers) > 80 and len(delivered) > 45) and answers[-40:-10]
    arrived = {read_frame(bytes(message.data)).sequence for message in delivered}
    assert {kind for kind, _ in recent} == {ARRIVED, LOST}
    assert all((sequence in arrived) == (kind == ARRIVED) for kind, sequence in recent)

    assert live.set('relay', 'ack_loss', 1).successful
    live.wait_for_more(delivered, 25)
    count = len(answers)
    live.wait_for_more(delivered, 20)
    assert len(answers) == count


def test_outage_holds_then_stops_and_recovers_with_only_the_newest_state(live):
    estimates, delivered = live.watch(), live.packets('apjsc/rx')
    _, _, estimator = live.pipeline(estimator={'timeout': 1.5}, heartbeat=0.5)
    start = time.time()
    live.feed(lambda: point(math.sin(5 * (time.time() - start))))
    live.wait_for_more(estimates, 100)

    assert live.set('relay', 'loss', 1.0).successful
    live.report('estimator', 'signal/estimate', lambda r: r['level'] == DiagnosticStatus.STALE)
    assert 'timed out' in estimator.output
    assert max(abs(estimate.point.x) for estimate in estimates) < 3
    assert len({estimate.point.x for estimate in estimates[-5:]}) == 1
    count = len(estimates)
    live.report('estimator', 'signal/estimate')
    assert len(estimates) == count

    delivered.clear()
    assert live.set('relay', 'loss', 0).successful
    live.wait_for_more(estimates, 1)
    assert 'is back' in estimator.output
    live.report('estimator', 'signal/estimate', lambda r: r['age_of_information'] < 0.5)


def test_no_progress_depends_on_an_ack_and_pending_calls_expire(live):
    estimates, state = live.watch(), {'x': 1}
    live.pipeline(relay={'remaps': {'apjsc/ack': 'void'}}, heartbeat=0.2)
    # A service that is there, on a node that nothing spins.
    deaf = type(live.probe)('deaf', namespace=live.space, context=live.probe.context)
    deaf.create_service(SetParametersAtomically, 'void', print)
    live.feed(lambda: point(state['x']))
    live.wait_for_x(estimates, 1)
    state['x'] = 2
    live.wait_for_x(estimates, 2)
    relay = live.report('relay', 'link', lambda report: report['expired_calls'] > 3)
    made = relay['pending_calls'] + relay['expired_calls']
    assert made <= relay['packets']
    later = live.report('relay', 'link', lambda report: report['expired_calls'] >= made)
    assert later['pending_calls'] < 30
    assert 'no feedback' in live.report('sampler', 'link')['message']
    deaf.destroy_node()


def test_either_end_restarts_or_joins_late(live):
    estimates, state = live.watch(), {'x': 1}
    sampler, _, estimator = live.pipeline(heartbeat=0.3)
    live.feed(lambda: point(state['x']))
    live.wait_for_x(estimates, 1)

    estimator.process.kill()
    state['x'] = 2
    live.start('estimator', rate=50)
    live.wait_for_x(estimates, 2)

    sampler.process.kill()
    state['x'] = 3
    live.start('sampler', topic='signal', tolerance=0.01)
    live.wait_for_x(estimates, 3)


@pytest.mark.parametrize('how', [{}, {'direct': True}, {'remaps': {'apjsc/rx': 'apjsc/tx'}}])
def test_with_no_relay_the_estimator_gives_the_feedback(live, how):
    estimates = live.watch()
    live.start('sampler', topic='signal', tolerance=0.01, heartbeat=0.2)
    live.start('estimator', **how)
    live.feed(lambda: point(4))
    live.wait_for_x(estimates, 4)
    live.report('sampler', 'link', lambda report: report.get('round_trip', 0) > 0)


def test_bridge_needs_to_carry_only_two_topics(live):
    estimates = live.watch()
    for source, target in (
        ('robot/apjsc/tx', 'apjsc/rx'),
        ('apjsc/feedback', 'robot/apjsc/feedback'),
    ):
        publisher = live.probe.create_publisher(type(wrap(b'')), target, QOS)
        live.probe.create_subscription(
            type(wrap(b'')), source, lambda m, p=publisher: p.publish(m), QOS
        )
    live.start('sampler', '/robot', topic=f'{live.space}/signal', tolerance=0.01, heartbeat=0.2)
    live.start('estimator')
    live.feed(lambda: point(4))
    live.wait_for_x(estimates, 4)
    live.report('robot/sampler', 'link', lambda report: report.get('round_trip', 0) > 0)


def test_shards_split_the_robots_between_them(live):
    robots = [f'robot_{index}' for index in range(4)]
    estimates = [live.watch(f'{robot}/signal/estimate') for robot in robots]
    for index, robot in enumerate(robots):
        live.start('sampler', f'/{robot}', topic='signal', tolerance=0.01, heartbeat=0.3)
        live.feed(lambda x=index: point(x), f'{robot}/signal', rate=10)
    for shard in range(2):
        shared = {'robots': f'{live.space}/robot_*', 'direct': True, 'rate': 10, 'shard_count': 2}
        live.start('estimator', node=f'shard_{shard}', shard_index=shard, **shared)
    for index, messages in enumerate(estimates):
        live.wait_for_x(messages, index)
    assert sum(live.report(f'shard_{shard}', 'link')['robots'] for shard in range(2)) == 4
    assert abs(stamp_of(estimates[0][-1]) - time.time_ns()) < 60 * 10**9
