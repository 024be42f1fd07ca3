"""delivery: every, through the real nodes."""

import itertools
import time
from array import array

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import Log
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String, UInt8MultiArray

from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE
from apjsc_ros.messages.flatten import stamp_of
from apjsc_ros.nodes.links.keys import write_key
from benchmarks.radio import Modems, Radio
from support.live import free_port, point
from support.nat import Nat

DEEP = 2 * MAX_QUEUED
ROSOUT = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SECOND = 10**9


class Events:
    """A topic of strings, in which each comes twice in a row."""

    def __init__(self, live):
        self._live, self.written = live, []
        self._publisher = live.probe.create_publisher(String, 'events', DEEP)
        self._seen = live.watch('events/estimate', String, DEEP)

    @property
    def seen(self):
        return [message.data for message in self._seen]

    def write(self, count):
        self._live.wait(self._publisher.get_subscription_count)
        for _ in range(count):
            self.written.append(f'event {len(self.written) // 2}')
            self._publisher.publish(String(data=self.written[-1]))
        return self

    def check(self, lost=0):
        """Wait until the sampler has none left, and the base has published them all."""
        count = len(self.written)
        self._live.wait(lambda: len(self._seen) >= count - lost)
        report = self._live.report('sampler', 'events', lambda report: not report['waiting'])
        assert (report['samples'], report['lost']) == (count, lost)
        assert lost or self.seen == self.written
        return report


def test_through_a_relay_that_loses_a_quarter_and_then_all(live):
    events = Events(live)
    sampler, _, estimator = live.pipeline(
        {'loss': 0.25, 'ack_loss': 0.25}, topic='events', delivery='every', tolerance=''
    )
    live.report('sampler', 'events', lambda report: 'waiting' in report)
    assert events.write(600).check()['level'] == DiagnosticStatus.OK

    assert live.set('relay', 'loss', 1.0).successful
    events.write(MAX_QUEUED + 50)
    live.report('sampler', 'events', lambda report: 'messages lost: 50;' in report['message'])
    live.report('estimator', 'events/estimate', lambda r: r['level'] == DiagnosticStatus.STALE)
    assert live.set('relay', 'loss', 0.25).successful
    report = live.report('estimator', 'events/estimate', lambda report: report['lost'])
    assert report['level'] == DiagnosticStatus.WARN and 'messages lost' in report['message']
    events.check(lost=50)
    remaining = iter(events.written)
    assert len(events.seen) == 1600 and all(line in remaining for line in events.seen)
    assert events.seen[-1] == events.written[-1]
    report = live.report('estimator', 'events/estimate', lambda r: r['published'] == 1600)
    assert report['lost'] == 50
    live.wait(lambda: all('messages lost: 50;' in node.output for node in (sampler, estimator)))


@pytest.mark.parametrize('fast_take', [True, False])
def test_over_udp_with_a_base_that_starts_late_a_latched_log_and_a_clock_40_s_off(live, fast_take):
    events, port = Events(live), free_port()
    lines, points = live.watch('log/estimate', Log, ROSOUT), live.watch('point/estimate')
    log = live.probe.create_publisher(Log, 'log', ROSOUT)
    blobs = live.probe.create_publisher(UInt8MultiArray, 'blob', 10)
    for number in range(300):
        log.publish(Log(line=number // 2))
    streams = ['events', 'log', 'point', 'blob']
    with Nat(('127.0.0.1', port), loss=0.25) as nat:
        own = {'link': 'udp', 'fast_take': fast_take}
        peer, kind = f'127.0.0.1:{nat.port}', 'geometry_msgs/msg/PointStamped'
        live.start(
            'sampler', udp__peer=peer, streams=streams, delivery='every', point__type=kind, **own
        )
        live.report('sampler', 'events', lambda report: 'waiting' in report)
        live.wait(blobs.get_subscription_count)
        blobs.publish(UInt8MultiArray(data=array('B', bytes(MAX_SIZE))))
        events.write(200)
        live.start('estimator', udp__listen=f'127.0.0.1:{port}', rate=20, **own)
        live.feed(lambda: point(1, time.time_ns() - 40 * SECOND), 'point', rate=20)
        events.write(200).check()

        live.wait(lambda: len(lines) >= 300)
        late = live.watch('log/estimate', Log, ROSOUT)
        live.wait(lambda: len(late) >= 300)
        assert lines == late == [Log(line=number // 2) for number in range(300)]
        newest = live.wait_for_more(points, 20)[-1]
        assert abs(stamp_of(newest) - time.time_ns()) < 10 * SECOND
        for node, topic in (('sampler', 'blob'), ('estimator', 'blob/estimate')):
            live.report(node, topic, lambda report: report['lost'] == 1)
    assert 'over the limit' in live.children[0].output
    assert 'point (geometry_msgs/msg/PointStamped, reliable)' in live.children[0].output


def test_a_subscriber_that_is_found_three_seconds_late_misses_nothing(live):
    publisher = live.probe.create_publisher(String, 'events', 10)
    address = f'127.0.0.1:{free_port()}'
    ticks, skipped = itertools.count(100 * SECOND, SECOND // 500), [0]  # a tenth of real time
    live.feed(lambda: Clock(clock=Time(nanoseconds=next(ticks) + skipped[0]).to_msg()), 'clock')
    remaps = {'/clock': f'{live.space}/clock'}
    live.start('estimator', remaps=remaps, use_sim_time=True, link='udp', udp__listen=address)
    live.report('estimator', 'link', lambda report: report['message'] == 'waiting for packets')
    live.start('sampler', topic='events', delivery='every', link='udp', udp__peer=address)
    live.wait(publisher.get_subscription_count)
    publisher.publish(String(data='first'))
    live.report('sampler', 'events', lambda report: report.get('samples') and not report['waiting'])
    skipped[0] = 3 * SECOND
    assert live.report('estimator', 'events/estimate')['published'] == 0
    assert live.wait(live.watch('events/estimate', String).copy) == [String(data='first')]


def test_over_a_noisy_serial_line_that_is_unplugged_and_with_the_real_rosout(live, tmp_path):
    pytest.importorskip('serial')
    events, lines = Events(live), live.watch('rosout/estimate', Log, ROSOUT)
    with Modems(tmp_path, Radio(57_600, flip=5e-4, drop=1e-3)) as modems:
        live.start('estimator', link='serial', serial__device=modems.plug('base'))
        own = {'streams': ['events', 'log'], 'log__topic': '/rosout', 'delivery': 'every'}
        live.start('sampler', link='serial', serial__device=modems.plug('robot'), **own)
        live.report('sampler', 'events', lambda report: 'waiting' in report)
        events.write(100).check()
        modems.unplug('robot')
        events.write(100)
        live.report('sampler', 'link', lambda report: 'is gone' in report['message'])
        modems.plug('robot')
        events.write(10).check()
        name = f'{live.space[1:]}.sampler'
        live.wait(lambda: any(each.name == name and 'is gone' in each.msg for each in lines))


@pytest.mark.parametrize('keyed', [False, True], ids=['no key', 'key'])
def test_two_samplers_of_one_robot_whose_addresses_change(live, tmp_path, keyed):
    write_key(tmp_path / 'key')
    own = {'link': 'udp', **({'udp__key_file': str(tmp_path / 'key')} if keyed else {})}
    events, estimates, port, level = Events(live), live.watch(), free_port(), [0]
    live.start('estimator', udp__listen=f'127.0.0.1:{port}', rate=20, **own)
    with Nat(('127.0.0.1', port)) as one, Nat(('127.0.0.1', port)) as other:
        peers = [{'udp__peer': f'127.0.0.1:{nat.port}', **own} for nat in (one, other)]
        live.start('sampler', topic='events', delivery='every', **peers[0])
        live.start('sampler', node='second', topic='signal', tolerance=0.01, **peers[1])
        live.feed(lambda: point(level[0]), rate=20)
        live.report('sampler', 'events', lambda report: 'waiting' in report)
        for level[0] in range(3):
            events.write(20)
            one.move()
            other.move()
            live.wait_for_x(estimates, level[0])
        events.check()
        report = live.report('estimator', 'link')
    assert report['robots'] <= 2 and not [key for key in report if key.startswith('dropped')]
