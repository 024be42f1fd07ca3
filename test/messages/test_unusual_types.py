"""Types beyond the common packages: actions, defaults, and headers of a vendor's own."""

import struct
from typing import ClassVar

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState

from apjsc_ros import InputError
from apjsc_ros.messages import Filler, Flattener, load_type, shaped_message
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.types import type_name_of
from support.messages import raw_reader

FEEDBACK = 'test_msgs/action/Fibonacci_FeedbackMessage'


@pytest.fixture
def _test_msgs():
    pytest.importorskip('test_msgs.msg', reason='test_msgs is not installed')


def through(message, fields=()):
    layout, values, held = Flattener(type_name_of(type(message)), fields).flatten(message)
    filled = Filler(layout, shaped_message(layout)).fill(0, values, held)
    return deserialize_message(serialize_message(filled), type(message))


@pytest.mark.usefixtures('_test_msgs')
def test_feedback_of_an_action_survives():
    message = load_type(FEEDBACK)()
    message.goal_id.uuid[3], message.feedback.sequence = 200, [1, 1, 2]
    assert type_name_of(type(message)) == FEEDBACK
    assert serialize_message(through(message)) == serialize_message(message)


@pytest.mark.parametrize(
    'name', ['this/action/X_Feedback', 'test_msgs/action/Fibonacci', 'std_msgs/msg/Bool_Feedback']
)
def test_nothing_else_passes_for_a_part_of_an_action(name):
    with pytest.raises(InputError):
        load_type(name)


@pytest.mark.usefixtures('_test_msgs')
def test_empty_sequence_does_not_take_its_default():
    message = load_type('test_msgs/msg/UnboundedSequences')()
    names = [name for name in message.get_fields_and_field_types() if name.endswith('_default')]
    assert len(message.float64_values_default) == 3
    for name in names:
        setattr(message, name, [])
    result = through(message)
    assert [name for name in names if len(getattr(result, name))] == []


class Fields:
    types: ClassVar[dict[str, str]] = {}

    def __init__(self, *values):
        vars(self).update(zip(self.types, values))

    def get_fields_and_field_types(self):
        return self.types


@pytest.mark.parametrize(('kind', 'code'), [('double', 'd'), ('uint64', 'Q')])
def test_header_whose_stamp_is_a_number_is_no_header(kind, code):
    header = type('Header', (Fields,), {'types': {'stamp': kind}})
    reading = type('Reading', (Fields,), {'types': {'x': 'double', 'header': 'vendor/Header'}})
    cdr = struct.Struct(f'<4sd{code}')

    def decode(data):
        _, x, stamp = cdr.unpack(data)
        return reading(x, header(stamp))

    raw = raw_reader(['x'], decode)
    for count in range(20):
        stamp_ns, _, values, _ = raw(cdr.pack(b'\0\1\0\0', count / 2, count))
        assert (stamp_ns, list(values)) == (None, [count / 2])


@pytest.mark.parametrize(
    ('entry', 'may_come'),
    [('position[elbow]', True), ('elbow', True), ('positon[elbow]', False), ('header.x', False)],
)
def test_joint_that_is_not_there_yet_is_told_from_a_typo(entry, may_come):
    with pytest.raises(InputError, match='no field matches') as caught:
        Flattener('', [entry]).flatten(JointState(name=['finger'], position=[0.0]))
    assert isinstance(caught.value, AbsentError) == may_come
