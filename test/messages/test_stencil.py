"""Writing into the bytes must give what serialising gives."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState, Joy

from apjsc_ros.messages import Filler, Flattener, shaped_message
from apjsc_ros.messages.stencil import Stencil
from support.messages import SAMPLES

KINDS = ['geometry_msgs/msg/PoseStamped', 'sensor_msgs/msg/Imu', 'nav_msgs/msg/Odometry']
MESSAGES = [
    *((kind, SAMPLES[kind], ()) for kind in KINDS),
    (KINDS[2], SAMPLES[KINDS[2]], ['twist.twist.linear', 'pose.covariance[7]']),
    ('sensor_msgs/msg/JointState', JointState(name=['é', 'bb'], position=[1.0, 2.0]), ()),
]


@pytest.mark.parametrize(('kind', 'sample', 'fields'), MESSAGES)
@given(data=st.data(), stamp_ns=st.integers(0, 2 * 10**18))
def test_a_stencil_writes_what_a_filler_does(kind, sample, fields, data, stamp_ns):
    layout, values, held = Flattener(kind, fields).flatten(sample)
    filler = Filler(layout, shaped_message(layout))
    message = filler.fill(0, values, held)
    stencil = Stencil(serialize_message(message), message, layout.channels)
    values = data.draw(st.lists(st.floats(), min_size=len(values), max_size=len(values)))
    written = deserialize_message(stencil.write(stamp_ns, values), type(message))
    assert repr(written) == repr(filler.fill(stamp_ns, values, held))


@pytest.mark.parametrize('channel', ['axes[0]', 'buttons[0]'])
def test_channels_that_need_converting_get_no_stencil(channel):
    message = Joy(axes=[0.5], buttons=[1])
    with pytest.raises(ValueError, match=r'converting|not where'):
        Stencil(serialize_message(message), message, [channel])
