"""One message of each common type, with a different value in every field."""

import itertools
import math

from apjsc_ros import Settings
from apjsc_ros.messages import load_type
from apjsc_ros.messages.reader import TopicReader

TYPES = [
    'std_msgs/msg/Float64',
    'std_msgs/msg/Float64MultiArray',
    'sensor_msgs/msg/Imu',
    'sensor_msgs/msg/JointState',
    'nav_msgs/msg/Odometry',
    'geometry_msgs/msg/PoseStamped',
    'geometry_msgs/msg/TwistStamped',
    'geometry_msgs/msg/WrenchStamped',
    'sensor_msgs/msg/NavSatFix',
    'sensor_msgs/msg/BatteryState',
]


def populate(message, numbers):
    for name, kind in message.get_fields_and_field_types().items():
        value = getattr(message, name)
        if kind == 'geometry_msgs/Quaternion':
            value.x, value.y, value.z, value.w = 0.5, -0.5, 0.5, 0.5
        elif hasattr(value, 'get_fields_and_field_types'):
            populate(value, numbers)
        elif kind in ('double', 'float'):
            setattr(message, name, next(numbers) / 4)
        elif 'double' in kind or 'float' in kind:
            setattr(message, name, [next(numbers) / 4 for _ in range(len(value) or 3)])
        elif kind == 'sequence<string>':
            setattr(message, name, ['hip', 'knee', 'ankle'])
        elif kind in ('string', 'boolean'):
            setattr(message, name, f'text {next(numbers)}' if kind == 'string' else True)
        elif isinstance(value, int):
            setattr(message, name, next(numbers) % 100)
    return message


def plain(value, stamps=True):
    """Return a message as dicts and lists that compare equal when NaNs are in the same places."""
    if hasattr(value, 'get_fields_and_field_types'):
        names = [n for n in value.get_fields_and_field_types() if stamps or n != 'stamp']
        return {name: plain(getattr(value, name), stamps) for name in names}
    if hasattr(value, '__len__') and not isinstance(value, str | bytes):
        return [plain(item, stamps) for item in value]
    return 'nan' if not isinstance(value, str | bytes) and math.isnan(value) else value


def raw_reader(fields, decode):
    """Return a function from a message's bytes to its one reading, as the sampler makes it."""
    reader = TopicReader('', Settings(fields=fields, tolerance=1, key='none'))
    return lambda data: reader.read_bytes(data, decode)[0][1]


SAMPLES = {name: populate(load_type(name)(), itertools.count(1)) for name in TYPES}
