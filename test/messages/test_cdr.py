"""Reading from the bytes must give what decoding gives."""

import itertools

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Pose, PoseArray, TransformStamped
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState, Joy, NavSatFix

from apjsc_ros import Settings
from apjsc_ros.messages import Filler, Flattener, load_type, stamp_of
from apjsc_ros.messages.reader import TopicReader
from support.messages import SAMPLES, populate, raw_reader


def decodings(messages, fields=()):
    """Assert that both ways agree on every message, and return how many had to be decoded."""
    kind, decoded = type(messages[0]), []
    plain = Flattener('', fields)
    raw = raw_reader(fields, lambda data: decoded.append(data) or deserialize_message(data, kind))
    for data in map(serialize_message, messages):
        message = deserialize_message(data, kind)
        assert repr(raw(data)) == repr((stamp_of(message), *plain.flatten(message)))
    return len(decoded)


def moved(message, amount):
    """Return a copy with other numbers and another stamp, and the same discrete fields."""
    layout, values, held = Flattener('').flatten(message)
    copy = deserialize_message(serialize_message(message), type(message))
    return Filler(layout, copy).fill(10**18 + amount, [value + amount for value in values], held)


@pytest.mark.parametrize('type_name', SAMPLES)
def test_steady_topic_is_read_from_its_bytes(type_name):
    assert decodings([moved(SAMPLES[type_name], step) for step in range(10)]) == 2


@pytest.mark.parametrize('type_name', SAMPLES)
def test_changes_of_discrete_fields_are_never_missed(type_name):
    kinds = [populate(load_type(type_name)(), itertools.count(start)) for start in (1, 2, 150)]
    decodings([moved(kinds[step // 4], step) for step in range(12)])


@pytest.mark.parametrize(
    'message',
    [
        Joy(axes=[0.5, 1.5], buttons=[1, 2, 3]),
        PoseArray(poses=[Pose(), Pose()]),
        DiagnosticArray(status=[DiagnosticStatus(name='é'), DiagnosticStatus(message='ab')]),
    ],
)
def test_nested_arrays_and_odd_alignments(message):
    assert decodings([moved(message, step) for step in range(6)]) == 2


def test_padding_may_hold_anything():
    pose = SAMPLES['geometry_msgs/msg/PoseStamped']
    data, decoded = serialize_message(pose), []
    padding = data.index(pose.header.frame_id.encode()) + len(pose.header.frame_id) + 1
    raw = raw_reader((), lambda data: decoded.append(data) or pose)
    readings = [raw(data[:padding] + bytes([n]) + data[padding + 1 :]) for n in range(9)]
    assert len(decoded) == 2
    assert readings == readings[:1] * 9


def test_excluded_counter_does_not_force_decoding():
    fixes = [NavSatFix(latitude=step / 2, position_covariance_type=step) for step in range(20)]
    assert decodings(fixes, ['latitude', '!position_covariance_type']) == 2


@given(
    st.lists(
        st.tuples(st.permutations(['a', 'bb', 'cc']), st.booleans(), st.integers(1, 4)),
        min_size=1,
        max_size=5,
    ),
    st.lists(st.floats(), min_size=3, max_size=3),
    st.sampled_from([[], ['position'], ['cc']]),
)
def test_joints_in_any_order_with_any_values(phases, values, fields):
    messages = [
        JointState(name=names, position=[v + step for v in values], effort=values * has_effort)
        for names, has_effort, repeats in phases
        for step in range(repeats)
    ]
    assert 1 <= decodings(messages, fields) <= len(messages)


def item_decodings(messages, **settings):
    """As ``decodings``, for a topic that is split into items."""
    kind, decoded = type(messages[0]), []
    plain, raw = (TopicReader('', Settings(tolerance=1, **settings)) for _ in range(2))
    for data in map(serialize_message, messages):
        message = deserialize_message(data, kind)
        found = raw.read_bytes(data, lambda _, m=message: decoded.append(m) or m)
        assert repr(found) == repr([(item.name, each) for item, each in plain.read(message)])
    return len(decoded)


def frames(names, step):
    transforms = [TransformStamped(child_frame_id=name) for name in names]
    for place, each in enumerate(transforms):
        each.header.stamp.sec, each.transform.translation.y = step + place, step / 2 - place
    return pytest.importorskip('tf2_msgs.msg').TFMessage(transforms=transforms)


@pytest.mark.parametrize('fields', [(), ['*.translation', '!b']])
def test_frames_of_several_broadcasters_are_read_from_their_bytes(fields):
    messages = [frames(names, step) for step in range(9) for names in ('abc', 'd', 'ef')]
    assert item_decodings(messages, fields=fields) == 6


NAMES = st.lists(st.sampled_from(['a', 'b', 'c', 'dd']), min_size=1, unique=True)
PHASES = st.lists(st.tuples(NAMES, st.integers(1, 4)), min_size=1, max_size=4)


@given(PHASES)
def test_frames_that_come_go_and_change_places_are_never_confused(phases):
    messages = [frames(names, step) for names, repeats in phases * 2 for step in range(repeats)]
    assert item_decodings(messages) <= len(messages)


@given(PHASES)
def test_joints_that_part_are_grouped_as_if_each_message_were_decoded(phases):
    messages = [
        JointState(name=names, position=[step + ord(name[0]) / 2 for name in names])
        for names, repeats in phases * 2
        for step in range(repeats)
    ]
    assert item_decodings(messages) <= len(messages)


def test_joints_with_no_velocities_or_efforts_are_read_from_their_bytes():
    assert decodings([JointState(name=['a'], position=[step / 2]) for step in range(9)]) == 2
