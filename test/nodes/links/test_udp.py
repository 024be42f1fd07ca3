"""The UDP link, on loopback sockets that the tests open themselves."""

import random
import socket

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, String

from apjsc_ros import Layout, Sender, Settings
from apjsc_ros.core.link.crypto.robot import Sealer
from apjsc_ros.core.wire.packets import read_frame, read_records
from apjsc_ros.nodes.links.keys import read_keys, write_key
from support.live import free_port, point
from support.nat import Nat
from support.released import old_seal

POINT = Layout(('point.x',), type='geometry_msgs/msg/PointStamped')
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MAP = random.Random(0).randbytes(30_000).hex()


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def radio():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(('127.0.0.1', 0))
        link.setblocking(False)
        yield link


def base(live, port, **parameters):
    child = live.start(
        'estimator', link='udp', udp__listen=f'127.0.0.1:{port}', rate=50, **parameters
    )
    live.wait(lambda: 'listening' in child.output)
    return child


def robot(live, port, namespace='', **parameters):
    defaults = {'topic': 'signal', 'tolerance': 0.01, 'heartbeat': 0.3}
    return live.start(
        'sampler', namespace, link='udp', udp__peer=f'127.0.0.1:{port}', **defaults | parameters
    )


def hello(name, x=0.0, layout=POINT, held=()):
    sender = Sender()
    stream = sender.add_stream(name, layout, Settings(tolerance=1, heartbeat=30))
    stream.update(0, [x] * len(stream.layout.channels), held)
    return sender.poll(0)[0]


def test_robots_with_the_same_topic_come_and_go_in_their_own_namespaces(live, port):
    one, two = (live.watch(f'{name}{live.space}/signal/estimate') for name in ('one', 'two'))
    base(live, port)
    first = robot(live, port, '/one', topic=f'{live.space}/signal')
    robot(live, port, '/two', topic=f'{live.space}/signal')
    live.feed(lambda: point(7))
    live.wait_for_x(one, 7)
    live.wait_for_x(two, 7)
    live.report('two/sampler', 'link', lambda report: report.get('round_trip', 0) > 0)
    first.stop()
    topic = f'one{live.space}/signal/estimate'
    live.report('estimator', topic, lambda report: report['level'] == DiagnosticStatus.STALE)
    live.wait_for_x(two, 7)


def test_keys_name_the_robots_and_may_be_added_while_running(live, port, tmp_path, radio):
    keys, alpha, beta = tmp_path / 'keys', f'alpha{port}', f'beta{port}'
    keys.mkdir()
    own = live.watch(f'/{alpha}{live.space}/signal/estimate')
    stolen, confined = (live.watch(f'{p}/{alpha}/odom/estimate') for p in ('', f'/{beta}'))
    write_key(keys / f'{beta}.key')
    base(live, port, udp__key_file=str(keys))
    write_key(keys / f'{alpha}.key')
    robot(live, port, udp__key_file=str(keys / f'{alpha}.key'))
    robot(live, port, node='second', topic='more', udp__key_file=str(keys / f'{alpha}.key'))
    live.feed(lambda: point(1))
    live.feed(lambda: point(3), 'more')
    live.wait_for_x(own, 1)
    live.wait_for_x(live.watch(f'/{alpha}{live.space}/more/estimate'), 3)
    for node in ('sampler', 'second'):
        report = live.report(node, 'link', lambda report: report.get('round_trip', 0) > 0)
        assert not [key for key in report if key.startswith('dropped')]
    report = live.report('estimator', 'link')
    assert (report['robots'], report.keys() & {'dropped: replayed', 'unencrypted'}) == (1, set())

    secret = read_keys(keys / f'{beta}.key')[0].secret
    radio.sendto(old_seal(secret, 1, hello(f'/{alpha}/odom', 2.0)), ('127.0.0.1', port))
    live.wait_for_x(confined, 2)
    assert live.report('estimator', 'link', lambda report: report.get('unencrypted') == beta)
    assert not stolen


def test_altered_and_replayed_datagrams_are_dropped_also_after_a_restart(
    live, port, tmp_path, radio
):
    key, estimates = tmp_path / 'robot.key', live.watch()
    write_key(key)
    sealer, name = Sealer(read_keys(key)[0].secret), f'{live.space}/signal'
    datagram = sealer.seal(hello(name, 1.0))
    altered = datagram[:20] + bytes([datagram[20] ^ 1]) + datagram[21:]
    strange = Sealer(bytes(32)).seal(hello(name, 9.0))

    estimator = base(live, port, udp__key_file=str(key))
    for data in (altered, strange, hello(name, 9.0), datagram, datagram):
        radio.sendto(data, ('127.0.0.1', port))
    live.wait_for_x(estimates, 1)
    report = live.report('estimator', 'link', lambda report: 'dropped: replayed' in report)
    assert (report['dropped: unauthenticated'], report['dropped: replayed']) == (3, 1)

    estimator.process.kill()
    estimator.process.wait(10)
    base(live, port, udp__key_file=str(key))
    radio.sendto(datagram, ('127.0.0.1', port))
    report = live.report('estimator', 'link', lambda report: 'dropped: replayed' in report)
    assert (report['dropped: replayed'], report['robots']) == (1, 0)
    radio.sendto(sealer.seal(hello(name, 2.0)), ('127.0.0.1', port))
    live.wait_for_x(estimates, 2)
    assert {estimate.point.x for estimate in estimates} == {1, 2}


@pytest.mark.parametrize('keyed', [False, True], ids=['no key', 'key'])
def test_robot_whose_port_changes_is_the_same_robot(live, port, tmp_path, keyed):
    write_key(tmp_path / 'key')
    key, level = {'udp__key_file': str(tmp_path / 'key')} if keyed else {}, [1]
    estimates, maps = live.watch(), live.watch('map/estimate', String, LATCHED)
    live.probe.create_publisher(String, 'map', LATCHED).publish(String(data=MAP))
    base(live, port, **key)
    with Nat(('127.0.0.1', port)) as nat:
        robot(live, nat.port, topic='', streams=['signal', 'map'], map__delivery='latest', **key)
        live.feed(lambda: point(level[0]))
        live.report('sampler', 'map', lambda report: maps and report.get('delivered') == 'True')
        before = nat.bytes
        for level[0] in (2, 3):
            nat.move()
            live.wait_for_x(estimates, level[0])
            report = live.report('estimator', 'link')
        assert nat.bytes - before < len(MAP) / 2
    assert ([each.data for each in maps], report['robots']) == ([MAP], 1)


def test_whatever_comes_from_the_link_is_counted_and_harmless(live, port, radio):
    estimator, generator = base(live, port), random.Random(0)
    good = hello(f'{live.space}/signal', 3.0)
    refused = [
        hello('/cmd_vel/../x'),
        hello('relative'),
        hello(f'{live.space}/a', layout=Layout((), type='this/msg/Zen')),
        hello(f'{live.space}/b', layout=Layout(('__class__',), type=POINT.type)),
        hello(
            f'{live.space}/c', layout=Layout((), type=POINT.type, held=('point.x',)), held=('x',)
        ),
    ]
    garbage = [b'\x01' + generator.randbytes(3) for _ in range(100)]
    for data in [*refused, *garbage, b'', good[:-9], b'\x07' + good[1:], good]:
        radio.sendto(data, ('127.0.0.1', port))
    live.wait_for_x(live.watch(), 3)
    report = live.report('estimator', 'link')
    counts = [report[f'dropped: {cause}'] for cause in ('refused', 'malformed', 'unknown version')]
    assert counts == [5, 102, 1]
    assert estimator.output.count('WARN') <= 6
    assert 'Beautiful' not in estimator.output
    published = live.probe.get_publisher_names_and_types_by_node('estimator', live.space)
    usual = {'/rosout', '/parameter_events', '/diagnostics'}
    assert {name for name, _ in published} - usual == {f'{live.space}/signal/estimate'}


def test_driver_with_no_ros_appears_as_an_array(live, port, radio):
    estimates = live.watch('driver/estimate', Float64MultiArray)
    base(live, port)
    radio.sendto(hello(f'{live.space}/driver', 1.5, ['x', 'y']), ('127.0.0.1', port))
    assert list(live.wait(lambda: estimates)[-1].data) == [1.5, 1.5]


def test_streams_share_datagrams_and_a_budget_with_no_return_path(live, radio):
    generator, datagrams = random.Random(0), []
    robot(
        live,
        radio.getsockname()[1],
        topic='',
        streams=['a', 'b'],
        b__priority=3,
        policy='deadband',
        max_bytes_per_second=1500,
    )
    for name in 'ab':
        live.feed(lambda: point(generator.gauss(0, 1)), name, rate=100)

    def shared():
        try:
            datagrams.append(radio.recv(2000))
        except BlockingIOError:
            return False
        return len(read_records(read_frame(datagrams[-1]))) == 2

    live.wait(shared)
    report = live.report('sampler', 'a', lambda report: report.get('tolerance_in_force', 0) > 0.1)
    assert 'budget binds' in report['message']
    favoured = live.reports[f'{live.space}/sampler: {live.space}/b']
    # Twice the priority widens by the square root of the factor, and this has three times.
    assert favoured['tolerance_in_force'] / 0.01 < (report['tolerance_in_force'] / 0.01) ** 0.5
    assert 0 < live.report('sampler', 'link')['bytes_per_second'] <= 1500


def test_both_ends_report_the_widened_tolerance(live, port):
    generator = random.Random(0)
    base(live, port)
    robot(live, port, policy='deadband', max_bytes_per_second=600)
    live.feed(lambda: point(generator.gauss(0, 1)), rate=100)
    for node, about in (('sampler', 'signal'), ('estimator', 'signal/estimate')):
        live.report(node, about, lambda report: report.get('tolerance_in_force', 0) > 0.05)
