"""Which topics go whole, and what happens to their stamps and their markers."""

import copy
import struct
from functools import partial

import pytest
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import PoseStamped, Twist
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState, TimeReference
from std_msgs.msg import Header, String

from apjsc_ros import InputError, PacketError
from apjsc_ros.core.settings import TopicSettings
from apjsc_ros.messages import markers, stamp_of
from apjsc_ros.messages.cdr import parts_of, surely_differ
from apjsc_ros.messages.delivery import Chooser
from apjsc_ros.messages.markers import DELETE, MARKER_ARRAY, Painter, Scene
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.messages.stamps import first_stamp, has_stamps, leading_stamp, move_stamps
from support.display import Display, make_marker
from support.rig import ns

SCAN, JOINTS = 'sensor_msgs/msg/LaserScan', 'sensor_msgs/msg/JointState'


@pytest.fixture(scope='module')
def kinds():
    return pytest.importorskip('visualization_msgs.msg', reason='it is not installed')


@pytest.mark.parametrize(
    ('topic', 'kind', 'latched', 'settings', 'delivery'),
    [
        ('/a', SCAN, False, {}, 'latest'),
        ('/a', SCAN, False, {'tolerance': 1}, 'latest'),
        ('/a', SCAN, False, {'tolerance': 1, 'fields': 'ranges[9]'}, 'estimate'),
        ('/a', SCAN, False, {'tolerance': 1, 'delivery': 'estimate'}, 'estimate'),
        ('/a', 'sensor_msgs/msg/CompressedImage', False, {}, 'latest'),
        ('/a', 'sensor_msgs/msg/PointCloud2', False, {}, 'latest'),
        ('/a', 'nav_msgs/msg/OccupancyGrid', False, {}, 'latest'),
        ('/a', 'nav_msgs/msg/Path', False, {}, 'latest'),
        ('/a', MARKER_ARRAY, False, {'tolerance': 1, 'fields': '*.pose'}, 'latest'),
        ('/a', JOINTS, True, {}, 'latest'),
        ('/a', JOINTS, False, {'tolerance': 1}, 'estimate'),
        ('/a', 'own/msg/StatusPacket', False, {'tolerance': 1}, 'estimate'),
        ('/r/tf_static', 'tf2_msgs/msg/TFMessage', False, {'tolerance': 1}, 'latest'),
    ],
)
def test_each_topic_gets_the_delivery_that_suits_it(topic, kind, latched, settings, delivery):
    chooser = Chooser(topic, kind, latched, TopicSettings(**settings))
    assert chooser.delivery == (chooser.settings.delivery or 'estimate') == delivery


@pytest.mark.parametrize(
    ('message', 'rate', 'tolerance', 'delivery', 'note'),
    [
        (JointState(name=['a'], position=[1.0]), 20, 1, 'estimate', 'estimated'),
        (JointState(name=['a'], position=[1.0]), 20, (), 'latest', 'a tolerance would'),
        (JointState(name=['a'], position=[1.0]), 1, 1, 'latest', ''),
        (String(), 20, 1, 'latest', ''),
    ],
)
def test_a_latched_topic_is_a_stream_if_it_keeps_coming(message, rate, tolerance, delivery, note):
    chooser = Chooser('/a', 'a/msg/B', True, TopicSettings(tolerance=tolerance))
    for count in range(30):
        chooser.see(ns(count / rate), lambda: message)
    assert chooser.delivery == delivery
    assert note in chooser.note and bool(note) == bool(chooser.note)


def test_a_publisher_that_passes_by_ends_no_delivery():
    estimated = Chooser('/a', JOINTS, False, TopicSettings(tolerance=1))
    estimated.follow(True, is_in_use=True)
    waiting = Chooser('/a', JOINTS, False, TopicSettings())
    with pytest.raises(InputError, match='tolerance is required'):
        waiting.settings  # noqa: B018
    for latched in (True, False):
        waiting.follow(latched, is_in_use=not latched)
        assert (estimated.delivery, waiting.settings.delivery) == ('estimate', 'latest')


def header(time_ns):
    return Header(stamp=Time(sec=time_ns // 10**9, nanosec=time_ns % 10**9))


@given(
    st.lists(st.just(0) | st.integers(ns(1e6), ns(2e9)), min_size=1), st.integers(-ns(1e5), ns(1e5))
)
def test_every_stamp_moves_but_zero(stamps, shift_ns):
    path = Path(header=header(stamps[0]), poses=[PoseStamped(header=header(e)) for e in stamps[1:]])
    assert leading_stamp(Path, serialize_message(path)) == stamps[0]
    assert first_stamp(path) == next(filter(None, stamps), 0)
    move_stamps(path, shift_ns)
    assert list(map(stamp_of, [path, *path.poses])) == [each and each + shift_ns for each in stamps]


def test_times_that_are_not_on_the_robots_clock_stay():
    reference = TimeReference(header=header(ns(100)), time_ref=Time(sec=100))
    move_stamps(reference, -ns(40))
    assert (stamp_of(reference), reference.time_ref.sec) == (ns(60), 100)
    for shift in (-61, 2**31):
        move_stamps(reference, ns(shift))
        assert stamp_of(reference) == ns(60)
    assert has_stamps(OccupancyGrid) and not has_stamps(Twist)


def test_stamps_move_in_a_message_with_no_header(kinds):
    array = kinds.MarkerArray(markers=[kinds.Marker(), kinds.Marker(header=header(ns(5)))])
    assert leading_stamp(type(array), serialize_message(array)) is None
    move_stamps(array, 7)
    assert list(map(stamp_of, array.markers)) == [0, ns(5) + 7]


@given(st.lists(st.text('ab', max_size=9), max_size=30))
def test_padding_is_no_difference(names):
    message = JointState(name=names, position=[1.0] * 20)
    data = serialize_message(message)
    other = bytearray(255 - byte for byte in data)
    for start, code, _ in parts_of(message, None):
        end = start + struct.calcsize('<' + code)
        other[start:end] = data[start:end]
    assert other != data and not surely_differ(data, bytes(other))
    message.position[0] = 0.1
    assert surely_differ(data, serialize_message(message))


ORDERS = st.tuples(
    st.sampled_from(['', 'a', 'b']),
    st.integers(0, 2),
    st.sampled_from([0, 0, 0, 0, 2, 3]),
    st.sampled_from([0, 0, 1, 3]),
    st.sampled_from('xy'),
)


@given(
    st.lists(st.tuples(st.lists(ORDERS, max_size=4), st.booleans()), max_size=12),
    st.sampled_from([2, 99]),
)
def test_a_display_at_the_base_shows_the_same_whichever_scenes_are_lost(kinds, steps, most):
    now = 0.0
    robot, base = Display(lambda: now), Display(lambda: now)
    scene, painter = Scene(serialize_message), Painter()
    for orders, arrives in [*steps, ([], True)]:
        now += 0.7
        array = kinds.MarkerArray()
        for *order, seconds, text in orders:
            lifetime = Duration(sec=seconds)
            array.markers.append(make_marker(kinds.Marker, *order, lifetime=lifetime, text=text))
        robot.take(array)
        scene.take(array, ns(now))
        scene.expire(ns(now))
        if arrives:
            painter.want(scene.pack(), partial(deserialize_message, message_type=kinds.Marker))
        for _ in range(9):
            gone, added = painter.strokes(ns(now), most)
            assert len(gone + added) <= most
            for each in map(copy.deepcopy, gone):
                each.action = DELETE
                base.take(each)
            base.take(kinds.MarkerArray(markers=added))
        assert base.names == robot.names or not arrives


def test_the_same_markers_again_are_no_change_and_too_many_are_counted(kinds, monkeypatch):
    monkeypatch.setattr(markers, 'MOST_MARKERS', 2)
    scene, packed = Scene(serialize_message), set()
    for numbers in ((1, 2), (2, 1), (0, 1, 2)):
        orders = [kinds.Marker(action=3), *(kinds.Marker(id=number) for number in numbers)]
        scene.take(kinds.MarkerArray(markers=orders), 0)
        packed.add(scene.pack())
    assert (len(packed), scene.overflowed) == (1, 1)


@given(st.binary(max_size=40))
def test_any_scene_is_read_or_refused(kinds, data):
    painter = Painter()
    try:
        painter.want(data, lambda part: kinds.Marker(id=len(part)))
    except PacketError:
        assert not painter.markers
    else:
        assert sum(marker.id + 1 for marker in painter.markers) <= len(data)


def test_estimating_markers_that_come_and_go_is_doubted(kinds):
    reader = TopicReader(MARKER_ARRAY, TopicSettings(tolerance=1, delivery='estimate'))
    for action in (0, 3):
        reader.read(kinds.MarkerArray(markers=[kinds.Marker(action=action)]))
        assert any('DELETEALL' in doubt for doubt in reader.doubts) == bool(action)
