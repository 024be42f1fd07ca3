"""The released nodes: their names, parameters, topics, services and diagnostics."""

import itertools
import time

import pytest
from geometry_msgs.msg import PointStamped
from rcl_interfaces.srv import DescribeParameters, SetParametersAtomically
from rclpy.qos import ReliabilityPolicy
from std_msgs.msg import Header

from support.live import point

# The empty string is a parameter that is not set.
INPUT = {'topic': '', 'type': '', 'fields': '', 'tolerance': ''}
INPUT |= {'key': '', 'angles': '', 'integers': ''}
STREAM = INPUT | {
    'policy': 'apjsc',
    'order': 3,
    'predictor': 'newton',
    'success_probability': '',
    'channel_aware': True,
    'step_size': '',
    'episode_length': 20,
    'period': 0.1,
    'heartbeat': 1,
    'slot': '',
    'priority': 1,
    'delivery': '',
    'confidence': 0.99,
}
LINK = {'link': 'ros', 'udp.key_file': '', 'fast_take': True}
LINK |= {'serial.device': '', 'serial.baud': 57600, 'serial.key_file': ''}
CHANNEL = {'loss': 0, 'burst': 1, 'delay': 0, 'jitter': 0, 'ack_loss': 0, 'seed': 0}
CHANNEL |= {'fade': 0, 'feedback': 'link'}
DEFAULTS = {
    'sampler': {
        **STREAM,
        **{f'signal.{name}': '' for name in STREAM},
        **LINK,
        'max_bytes_per_second': 0,
        'mtu': 1280,
        'udp.peer': '127.0.0.1:7311',
        'header_bytes': '',
        'serial.air_rate': 0,
    },
    'relay': CHANNEL | {'preset': ''},
    'estimator': {
        **LINK,
        'rate': 100,
        'timeout': '',
        'shared_clock': False,
        'direct': 'auto',
        'robots': '',
        'shard_count': 1,
        'shard_index': 0,
        'udp.listen': '127.0.0.1:7311',
        'udp.allow_unauthenticated': False,
        'suffix': '/estimate',
        'publish': '',
        'frame_prefix': '',
        'shared_frames': '',
    },
    'player': {
        'signal': 'chirp',
        'rate': 500,
        'seed': 0,
        'recording': '',
        'topic': '',
        'time_column': '',
        'time_unit': '',
        'speed': 1,
        'duration': '',
        'loop': False,
        'clock': False,
        'subscribers': 0,
        'topics': '',
        'split_by': '',
        'sample_rate': '',
    },
    'monitor': INPUT,
}
GIVEN = {
    'sampler': {
        'streams': ['signal', 'frames', 'goal'],
        'signal.tolerance': 0.1,
        'frames.tolerance': 0.1,
        'frames.key': ['header.frame_id'],
        'goal.delivery': 'latest',
    },
    'player': {'use_sim_time': True},  # with no clock it waits, and so never ends
    'monitor': {'topic': 'signal', 'tolerance': 0.1},
}
LIVE = {
    'sampler': ['tolerance', 'signal.tolerance'],
    'relay': list(CHANNEL),
    'monitor': ['tolerance'],
}

BYTES, POINT = 'std_msgs/msg/UInt8MultiArray', 'geometry_msgs/msg/PointStamped'
TOPICS = {  # the type, who publishes it and who reads it
    'apjsc/tx': (BYTES, ['sampler'], ['relay']),
    'apjsc/rx': (BYTES, ['relay'], ['estimator']),
    'apjsc/feedback': (BYTES, ['estimator'], ['sampler']),
    'signal': (POINT, ['player'], ['sampler', 'monitor']),
    'signal/estimate': (POINT, ['estimator'], ['monitor']),
    'apjsc_monitor/error': ('std_msgs/msg/Float64', ['monitor'], []),
    'table': ('sensor_msgs/msg/JointState', ['table'], []),
    '/clock': ('rosgraph_msgs/msg/Clock', ['table'], []),
    '/diagnostics': ('diagnostic_msgs/msg/DiagnosticArray', list(DEFAULTS), []),
}

TRAFFIC = 'packets_per_second bytes_per_second packets bytes'
ERRORS = 'max_error max_error_in_tolerances within_tolerance'
AGE = 'age_of_information tolerance_in_force'
QUALITY = 'share_kept error_bound error_bound_in_tolerances cause'
STATUSES = {
    ('sampler', 'link'): f'{TRAFFIC} loss round_trip delay fast_take',
    ('sampler', 'signal'): f'policy samples {AGE} {ERRORS} {QUALITY}',
    ('relay', 'link'): f'{TRAFFIC} loss erased pending_calls expired_calls',
    ('estimator', 'link'): f'{TRAFFIC} loss robots streams rate',
    ('estimator', 'signal/estimate'): f'{AGE} last_error_in_tolerances delay {QUALITY}',
    ('sampler', 'frames'): 'items worst_item',
    ('estimator', 'frames/estimate'): 'items worst_item',
    ('sampler', 'goal'): 'delivered expired',
    ('estimator', 'goal/estimate'): 'published',
    ('player', 'signal'): TRAFFIC,
    ('monitor', 'signal'): (
        f'samples compared estimate_age tolerance rms_error within_tolerance_overall {ERRORS}'
    ),
}


@pytest.fixture(scope='module', autouse=True)
def _pipeline(live, table):
    for name in DEFAULTS:
        live.node(name, GIVEN.get(name, {}), {'__ns': live.space, '/clock': 'no_clock'})
    live.start(
        'player',
        node='apjsc_table',
        recording=str(table),
        time_unit='ms',
        clock=True,
        subscribers=9,
    )
    count = itertools.count()
    live.feed(lambda: point(next(count) // 10 % 2))
    live.feed(lambda: point(1), 'goal', rate=5)
    names = itertools.cycle(['arm', 'grip'])
    live.feed(lambda: PointStamped(header=Header(frame_id=next(names))), 'frames', rate=20)


def latest(live, node, about):
    about = about if about == 'link' else f'{live.space}/{about}'
    return live.reports.get(f'{live.space}/apjsc_{node}: {about}', {})


@pytest.mark.parametrize('node', DEFAULTS)
def test_parameters_and_their_defaults(parameters_of, node):
    expected = {'use_sim_time': False, 'diagnostics_use_fqn': True}
    expected |= DEFAULTS[node] | GIVEN.get(node, {})
    found = parameters_of(f'apjsc_{node}')
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize('node', LIVE)
def test_live_parameters(live, node):
    reply = live.call(DescribeParameters, f'apjsc_{node}/describe_parameters', names=LIVE[node])
    assert [each.name for each in reply.descriptors if not each.read_only] == LIVE[node]


@pytest.mark.parametrize('topic', TOPICS)
def test_topics(live, topic):
    (kind, writers, readers), name = TOPICS[topic], live.probe.resolve_topic_name(topic)

    def ends(query, nodes):
        found = {end.node_name: end for end in query(name) if end.node_namespace == live.space}
        return [found.get(f'apjsc_{node}') for node in nodes]

    def all_ends():
        found = ends(live.probe.get_publishers_info_by_topic, writers)
        found += ends(live.probe.get_subscriptions_info_by_topic, readers)
        return all(found) and found

    for end in live.wait(all_ends):
        assert end.topic_type == kind
        assert kind != BYTES or end.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


def test_the_relay_labels_packets_and_calls_the_ack_service(live):
    packets, calls = live.packets('apjsc/rx'), []
    assert live.call(SetParametersAtomically, 'apjsc/ack') is not None  # the sampler's

    def answer(request, response):
        calls.append(request)
        return response

    service = live.probe.create_service(SetParametersAtomically, 'apjsc/ack', answer)
    live.wait(lambda: packets and calls)
    live.probe.destroy_service(service)
    assert 'acknowledged' in [dimension.label for dimension in packets[0].layout.dim]
    assert {each.name: each.value for each in calls[0].parameters}['feedback'].byte_array_value


@pytest.mark.parametrize(('node', 'about'), STATUSES)
def test_diagnostics(live, node, about):
    keys = set(STATUSES[node, about].split())
    assert live.wait(lambda: keys <= latest(live, node, about).keys())


def test_counts_of_bad_stamps(live):
    """Each run of stamps has a repeat and one out of order, and starts well before the last."""
    start_ns, steps = time.time_ns(), itertools.cycle([0, 1, 3, 3, 2, 4, 100])
    live.feed(lambda: point(0, start_ns + next(steps) * 20_000_000), 'stamps/signal')
    live.feed(lambda: point(0, 0), 'stamps/zero')
    live.start('sampler', '/stamps', streams=['signal', 'zero'], tolerance=1)
    keys = {
        *('skipped: repeated stamp', 'skipped: stamp out of order', 'restarted: time jumped back'),
        'timed by arrival: stamps do not advance',
    }
    assert live.wait(lambda: keys <= set().union(*live.reports.values()))
