"""Topics that go whole, through the real nodes: scans, maps, images and markers."""

import itertools
import math
import random
import re
import time
from array import array
from functools import partial
from pathlib import Path as File

import pytest
from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Header

from apjsc_ros.messages.flatten import stamp_of
from support.display import Display, make_marker
from support.live import PATIENCE, free_port, point

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SECOND = 10**9


def over_udp(live, **sampler):
    address = f'127.0.0.1:{free_port()}'
    live.start('estimator', link='udp', udp__listen=address, rate=20)
    return live.start('sampler', link='udp', udp__peer=address, **sampler)


def header(stamp_ns):
    return Header(stamp=Time(sec=stamp_ns // SECOND, nanosec=stamp_ns % SECOND), frame_id='map')


def test_with_a_clock_40_s_off_measured_scans_paths_and_a_map_fit_the_estimates(live):
    scans, paths = live.watch('scan/estimate', LaserScan), live.watch('plan/estimate', Path)
    maps, estimates = live.watch('map/estimate', OccupancyGrid, LATCHED), live.watch()
    streams = ['scan', 'plan', 'map', 'signal']
    over_udp(live, streams=streams, signal__tolerance=0.01, scan__tolerance=0.05)
    taken, numbers = {}, itertools.count()

    def now(age=0.0):
        return time.time_ns() - round((40 + age) * SECOND)

    def scan():
        taken[number := next(numbers)] = now(age=5)
        return LaserScan(header=header(taken[number]), ranges=[number, math.isqrt(number)])

    def path():
        start = now()
        poses = [PoseStamped(header=header(start + 5 * SECOND)), PoseStamped()]
        return Path(header=header(start), poses=poses)

    live.probe.create_publisher(OccupancyGrid, 'map', LATCHED).publish(OccupancyGrid(data=[7]))
    live.feed(lambda: point(1, now()), rate=20)
    live.wait_for_more(estimates, 10)
    live.feed(scan, 'scan', rate=10)
    live.feed(path, 'plan', rate=10)
    for each in live.wait_for_more(scans, 8)[3:]:
        number, root = each.ranges
        assert root == math.isqrt(int(number))
        assert stamp_of(each) - taken[number] == pytest.approx(40 * SECOND, abs=0.2 * SECOND)
    last = live.wait(lambda: paths)[-1]
    assert abs(stamp_of(last) - time.time_ns()) < 10 * SECOND
    assert list(map(stamp_of, last.poses)) == [stamp_of(last) + 5 * SECOND, 0]
    assert live.wait(lambda: maps) == [OccupancyGrid(data=[7])]


def test_a_scan_alone_is_moved_too_unless_the_clock_is_shared(live):
    live.start('sampler', topic='scan')
    for name, shared in (('moved', False), ('kept', True)):
        live.start('estimator', node=name, suffix=f'/{name}', shared_clock=shared, direct=True)
    moved, kept = live.watch('scan/moved', LaserScan), live.watch('scan/kept', LaserScan)
    live.feed(lambda: LaserScan(header=header(time.time_ns() + 40 * SECOND)), 'scan', rate=10)
    live.wait(lambda: moved and kept)
    assert abs(stamp_of(moved[-1]) - time.time_ns()) < 10 * SECOND
    assert abs(stamp_of(kept[-1]) - time.time_ns() - 40 * SECOND) < 10 * SECOND


@pytest.mark.parametrize('fast_take', [True, False])
def test_a_topic_stays_latched_and_whole_when_a_volatile_publisher_joins(live, fast_take):
    kind = pytest.importorskip('tf2_msgs.msg', reason='tf2_msgs is not installed').TFMessage

    def frames(*names):
        stamped = partial(TransformStamped, header=header(time.time_ns()))
        return kind(transforms=[stamped(child_frame_id=name) for name in names])

    def shown(messages):
        return messages and sorted(each.child_frame_id for each in messages[-1].transforms)

    over_udp(live, streams=['tf_static', 'home'], tolerance=1, fast_take=fast_take)
    live.probe.create_publisher(kind, 'tf_static', LATCHED).publish(frames('a'))
    live.probe.create_publisher(PointStamped, 'home', LATCHED).publish(point(1))
    early, homes = live.watch('tf_static/estimate', kind, LATCHED), live.watch('home/estimate')
    live.wait(lambda: shown(early) == ['a'])
    live.report('estimator', 'home/estimate', lambda report: report['published'])
    names = itertools.cycle([['b'], []])
    live.feed(lambda: frames(*next(names)), 'tf_static', rate=10)
    live.feed(lambda: point(2), 'home', rate=20)
    live.wait(lambda: shown(early) == ['a', 'b'])
    live.probe.create_publisher(kind, 'tf_static', LATCHED).publish(frames('c'))
    late = live.watch('tf_static/estimate', kind, LATCHED)
    live.wait(lambda: shown(late) == shown(early) == ['a', 'b', 'c'])
    assert [len(each.transforms) for each in early] == [1, 2, 3]
    live.wait(lambda: len(homes) > 30)  # long enough to be taken for a stream
    live.wait_for_x(live.watch('home/estimate', qos=LATCHED), 2)


def test_a_camera_on_a_thin_link_gives_whole_images_in_bounded_memory(live):
    images = live.watch('image/estimate', Image)
    sampler = over_udp(live, topic='image', max_bytes_per_second=40_000)
    pixels = array('B', random.Random(0).randbytes(20_000).ljust(640 * 480 * 3, b'\x01'))
    image, count = Image(height=480, width=640, data=pixels), itertools.count()

    def frame():
        image.header, image.step = header(time.time_ns()), next(count)
        return image

    def megabytes():
        text = File(f'/proc/{sampler.process.pid}/status').read_text()
        return int(re.search(r'VmHWM:\s*(\d+)', text)[1]) / 1000

    publisher = live.feed(frame, 'image', rate=30, qos=1)
    assert live.wait(lambda: images)[0].data == pixels
    before, data = megabytes(), serialize_message(frame())
    for _ in range(200):  # faster than any sampler reads
        publisher.publish(data)
    sent = image.step
    assert live.wait(lambda: images[-1].step > sent and images)[-1].data == pixels
    assert megabytes() - before < 30


def test_a_message_that_cannot_be_carried_is_not_passed_over_in_silence(live):
    over_udp(live, topic='map')
    publisher = live.probe.create_publisher(OccupancyGrid, 'map', LATCHED)
    for size, level in ((5 << 20, DiagnosticStatus.WARN), (1, DiagnosticStatus.OK)):
        publisher.publish(OccupancyGrid(data=array('b', bytes(size))))
        report = live.report('sampler', 'map', lambda r, n=level: r['samples'] and r['level'] == n)
        assert ('over the limit' in report['message']) == (size > 1)
        assert size == 1 or report['delivered'] == 'False'
        report = live.report('estimator', 'map/estimate', lambda r, n=level: r['level'] == n)
        assert ('over the limit' in report['message']) == (size > 1)
    live.report('sampler', 'map', lambda report: report['delivered'] == 'True')
    assert all('over the limit' in child.output for child in live.children)


def test_a_topic_that_is_estimated_still_needs_a_tolerance(live):
    sampler = live.start('sampler', topic='signal')
    live.feed(lambda: point(1))
    assert sampler.process.wait(PATIENCE) == 2
    assert 'signal: tolerance is required' in sampler.output.splitlines()[-1]


def test_markers_are_the_same_at_the_base(live):
    kinds = pytest.importorskip('visualization_msgs.msg', reason='it is not installed')
    marker = partial(make_marker, kinds.Marker)
    displays = {name: Display() for name in ('array', 'single', 'stored')}
    types = {'array': kinds.MarkerArray, 'single': kinds.Marker, 'stored': kinds.MarkerArray}
    publishers = {
        name: live.probe.create_publisher(kind, name, LATCHED if name == 'stored' else 10)
        for name, kind in types.items()
    }
    for name, kind in types.items():
        live.probe.create_subscription(kind, f'{name}/estimate', displays[name].take, 100)
    over_udp(live, streams=list(types), tolerance=0.01)
    live.wait(lambda: all(each.get_subscription_count() for each in publishers.values()))
    for name in types:
        live.report('sampler', name)

    def give(markers, expected):
        for name in ('array', 'stored'):
            publishers[name].publish(kinds.MarkerArray(markers=markers))
        for each in markers:
            publishers['single'].publish(each)
        live.wait(lambda: all(each.names == expected for each in displays.values()))

    clear, delete = kinds.Marker.DELETEALL, kinds.Marker.DELETE
    give([marker('', 0), marker('a', 0), marker('a', 1)], ['/0', 'a/0', 'a/1'])
    give([marker('a', 0, delete), marker('b', 0)], ['/0', 'a/1', 'b/0'])
    give([marker('', 0, clear), marker('c', 0), marker('', 0)], ['/0', 'c/0'])
    give([marker('d', 0, lifetime=Duration(sec=2))], ['/0', 'c/0', 'd/0'])
    live.wait(lambda: all(each.names == ['/0', 'c/0'] for each in displays.values()))

    # One that the robot keeps renewing outlives its lifetime, and late displays get everything.
    renewed = marker('e', 0, lifetime=Duration(sec=1))
    live.feed(lambda: renewed, 'single', rate=10)
    for name in ('array', 'stored'):
        qos = LATCHED if name == 'stored' else 10
        live.feed(lambda: kinds.MarkerArray(markers=[renewed]), name, rate=10, qos=qos)
    live.wait(lambda: all(each.added['e', 0] >= 3 for each in displays.values()))
    for name, kind in types.items():
        displays[name], qos = Display(), LATCHED if name == 'stored' else 100
        live.probe.create_subscription(kind, f'{name}/estimate', displays[name].take, qos)
    live.wait(lambda: all(each.names == ['/0', 'c/0', 'e/0'] for each in displays.values()))
