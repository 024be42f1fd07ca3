"""Items on a shared topic, from the messages to readings and back."""

import itertools
import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PointStamped
from hypothesis import given
from hypothesis import strategies as st
from sensor_msgs.msg import JointState, Joy

from apjsc_ros import InputError, Settings
from apjsc_ros.messages import Filler, shaped_message
from apjsc_ros.messages.merge import by_place, merge_elements, merge_joints, prefix_frames
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.messages.types import type_name_of
from support.messages import SAMPLES


def reader_of(kind, **settings):
    return TopicReader(type_name_of(kind), Settings(tolerance=1, **settings))


def rebuilt(item, reading):
    _, layout, values, held = reading
    layout = by_place(layout, item.name)
    return Filler(layout, shaped_message(layout)).fill(0, values, held)


def joints(**positions):
    return JointState(name=list(positions), position=list(map(float, positions.values())))


def statuses(*names):
    return DiagnosticArray(status=[DiagnosticStatus(name=name, message=name * 2) for name in names])


def point(frame):
    message = PointStamped()
    message.header.frame_id = frame
    return message


@given(
    st.lists(
        st.permutations('abcde').flatmap(lambda p: st.integers(1, 5).map(lambda n: p[:n])),
        min_size=1,
    )
)
def test_joints_come_back_whatever_publishers_they_come_from(orders):
    reader, newest, truth = reader_of(JointState), {}, {}
    for count, names in enumerate(orders):
        positions = {name: count + ord(name) / 128 for name in names}
        truth |= positions
        for item, reading in reader.read(joints(**positions)):
            newest = {item.name: rebuilt(item, reading)} | {
                k: v for k, v in newest.items() if k != item.name
            }
    (merged,) = merge_joints(list(newest.values()))
    assert dict(zip(merged.name, merged.position)) == truth


def test_each_publisher_s_joints_are_one_item_until_they_part():
    reader = reader_of(JointState)
    messages = [joints(a=1, b=2), joints(c=3, d=4), joints(b=2, a=1, e=5), joints(c=3)]
    items = [[item.name for item, _ in reader.read(message)] for message in messages]
    assert items == [[''], ['c+1'], ['', 'e'], ['c']]


def test_joints_with_other_arrays_are_not_padded():
    moving = JointState(name=['wheel'], position=[1.0], velocity=[2.0])
    assert merge_joints([joints(a=1), moving, joints(b=2)]) == [joints(a=1, b=2), moving]


@pytest.mark.parametrize(
    ('fields', 'names'), [((), 'abc'), (['b'], 'b'), (['!b'], 'ac'), (['status[c].message'], 'c')]
)
def test_elements_are_selected_by_name_and_merged(fields, names):
    readings = reader_of(DiagnosticArray, fields=fields).read(statuses(*'abc'))
    assert merge_elements(list(itertools.starmap(rebuilt, readings)), 'status') == statuses(*names)


def test_fields_that_go_by_place_keep_the_message_whole():
    ((item, _),) = reader_of(DiagnosticArray, fields=['status[1]']).read(statuses('a', 'b'))
    assert item.name == ''


def test_any_field_can_be_the_key_and_select():
    reader = reader_of(PointStamped, key='header.frame_id', fields=['point.x', 'left*'])
    found = [reader.read(point(frame)) for frame in ('left', 'right', 'left_2')]
    assert [[(i.name, r[1].channels) for i, r in each] for each in found] == [
        [('left', ('point.x',))],
        [],
        [('left_2', ('point.x',))],
    ]
    with pytest.raises(InputError, match="key: no text or integer field matches 'heder'"):
        reader_of(PointStamped, key='heder').read(point('a'))


@pytest.mark.parametrize(
    ('frames', 'warned'), [('ab' * 20, True), ('a' * 50 + 'b' * 50 + 'a', False)]
)
def test_sources_that_interleave_are_noticed(frames, warned):
    reader = reader_of(PointStamped)
    for frame in frames:
        reader.read(point(frame))
    assert any('header.frame_id' in doubt and 'key' in doubt for doubt in reader.doubts) == warned


def test_integers_are_tracked_on_request_and_stay_in_their_range():
    ((item, reading),) = reader_of(Joy, integers='buttons').read(Joy(buttons=[1, -7, 3]))
    stamp_ns, layout, values, held = reading
    assert dict(zip(layout.channels, values)) == {
        'buttons[0]': 1,
        'buttons[1]': -7,
        'buttons[2]': 3,
    }
    message = rebuilt(item, (stamp_ns, layout, [1.4, -1e30, math.nan], held))
    assert list(message.buttons) == [1, -(2**31), 0]


def test_frames_get_a_prefix_unless_they_are_shared_or_empty():
    odometry = type(SAMPLES['nav_msgs/msg/Odometry'])(child_frame_id='/base_link')
    for frame, expected in (('map', 'map'), ('', ''), ('odom', 'rover/odom')):
        odometry.header.frame_id, odometry.child_frame_id = frame, '/base_link'
        prefix_frames(odometry, 'rover/', ['map'])
        assert (odometry.header.frame_id, odometry.child_frame_id) == (expected, 'rover/base_link')
