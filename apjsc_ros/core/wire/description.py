"""A stream's description: all that its forecasts leave out. docs/wire-format.md has the bytes."""

import json
import math
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.signal.domains import DEGREES, Angle, Domains
from apjsc_ros.core.signal.layout import Held, Layout
from apjsc_ros.core.wire.forecast import Grid
from apjsc_ros.core.wire.packets import is_newer

MAX_SIZE = 1 << 17  # bytes before compression
MAX_COMPRESSED = 1 << 14
MAX_NAME = 200
TIMEOUT_HEARTBEATS = 3  # silences after which an estimator stops, unless it is told otherwise

_HEAD = struct.Struct('>IIHqIII')
# Primes the compressor with what ROS messages are made of. It is part of the wire format.
_DICTIONARY = (
    b'BatteryState","voltage","temperature","current","charge","capacity","percentage",'
    b'"NavSatFix","latitude","longitude","altitude","position_covariance[0]","status.service",'
    b'"std_msgs/msg/Float64MultiArray",["data[0]","WrenchStamped","wrench.force.x","wrench.torque'
    b'/joint_states","JointState",["position[","velocity[","effort[","name"_joint]",'
    b'/imu/data","sensor_msgs/msg/Imu",["orientation_covariance[1]","angular_velocity.x",'
    b'"linear_acceleration.y","/odom","nav_msgs/msg/Odometry","child_frame_id","base_link",'
    b'"TwistStamped","twist.twist.linear.x","twist.angular.z","PointStamped",["point.x",'
    b'"pose.orientation.w"/pose","geometry_msgs/msg/PoseStamped",["pose.position.x",'
    b'"pose.position.y","pose.position.z"],[],["header.frame_id"],[],["map"]]'
)


PLAIN = Domains()


class Latest(NamedTuple):
    latched: bool
    empty: bool  # there is no message yet, or the last is too old
    scene: bool = False  # the payload is all the markers on display, and not one message
    oversize: bool = False  # it is empty because the robot's message is too large to carry

    @property
    def lasts(self) -> bool:
        """Whether the message is a state, which holds however old it is."""
        return self.latched or self.scene


class Order(NamedTuple):
    """What an ordered flow is.

    Attributes:
        role: A topic's messages, the requests to a service or to an action, or their replies.
        lifespan_ms: After which a message is dropped, or 0 for never.
        replaces: Whether a newer message takes the place of one that has not arrived.
        is_whole: Whether a message is CDR, rather than a description of values.
    """

    role: str = 'topic'
    lifespan_ms: int = 0
    replaces: bool = False
    is_whole: bool = True


def stream_id(name: str, item: str) -> str:
    return f'{name}[{item}]' if item else name


@dataclass(frozen=True)
class Description:
    """What a stream is, and the part of its state that rarely changes.

    Attributes:
        session: Random for each start of the sender.
        generation: Counts the stream's descriptions within the session.
        run: Counts how often the stream's time has started afresh.
        silence_ms: The longest time expected between packets.
        delay_us: The least time that a packet has lately taken.
        item: The name of one of several items on a topic, each of which is a stream.
        latest: What a stream that predicts nothing is, or None.
        order: What a stream that carries every message is, or None.
        stamp_ns: What the clock of a whole message's stamps read at the epoch, if it has any.
        type_hash: Tells the versions of a whole message's type apart, unless it is 0.
    """

    name: str
    layout: Layout
    held: Held
    grid: Grid
    session: int
    generation: int
    run: int
    silence_ms: int
    delay_us: int
    item: str = ''
    domains: Domains = PLAIN
    latest: Latest | None = None
    stamp_ns: int | None = None
    order: Order | None = None
    type_hash: int = 0

    @cached_property
    def id(self) -> str:
        return stream_id(self.name, self.item)

    @cached_property
    def rests(self) -> bool:
        """Whether it is the stream's whole state, so that a keep-alive can vouch for that."""
        return bool(self.item or self.latest) and not self.grid.moving

    def follows(self, other: 'Description') -> bool:
        """Say whether it is a later one than another of the same stream and session."""
        return is_newer(self.generation, other.generation, 2**32)

    def encode(self) -> bytes:
        layout, grid = self.layout, self.grid
        parts = [layout.type, layout.channels, layout.rotations, layout.held, layout.lengths]
        named: dict[str, object] = {
            'item': self.item,
            'latest': self.latest,
            'stamp': self.stamp_ns,
            'hash': self.type_hash,
        }
        named |= {'order': self.order, 'chained': grid.chained, **self.domains._asdict()}
        properties = {name: value for name, value in named.items() if value}
        items = [self.name, *parts, self.held, *([properties] if properties else [])]
        text = json.dumps(items, separators=(',', ':')).encode()
        counters = self.session, self.generation % 2**32, self.run % 2**16
        head = _HEAD.pack(*counters, grid.epoch_ns, self.silence_ms, self.delay_us, len(text))
        moving = set(grid.moving)
        flags = bytes(channel in moving for channel in range(len(grid.base)))
        numbers = struct.pack(f'>{2 * len(flags)}d', *grid.base, *grid.tolerances)
        plain = head + text + flags + numbers
        compressor = zlib.compressobj(9, wbits=-15, zdict=_DICTIONARY)
        data = compressor.compress(plain[:MAX_SIZE]) + compressor.flush()
        if len(plain) > MAX_SIZE or len(data) > MAX_COMPRESSED:
            raise InputError(
                f'the names and discrete fields of {self.name} take more than the limit of '
                f"{MAX_COMPRESSED} bytes compressed; leave some out with '!name' in fields"
            )
        return data

    @classmethod
    def decode(cls, data: bytes) -> 'Description':
        try:
            return cls._decode(data)
        except PacketError:
            raise
        except (zlib.error, struct.error, ValueError, TypeError, RecursionError) as error:
            raise PacketError(f'a description cannot be read: {error}') from None

    @classmethod
    def _decode(cls, data: bytes) -> 'Description':
        inflater = zlib.decompressobj(wbits=-15, zdict=_DICTIONARY)
        plain = inflater.decompress(data, MAX_SIZE + 1)
        if not inflater.eof or inflater.unused_data or len(plain) > MAX_SIZE:
            raise ValueError('it has the wrong length')
        session, generation, run, epoch_ns, silence_ms, delay_us, size = _HEAD.unpack_from(plain)
        end = _HEAD.size + size
        text = plain[_HEAD.size : end].decode('ascii')
        name, type_name, channels, rotations, held_names, lengths, held, *more = json.loads(text)
        layout = Layout(
            _all(channels, str),
            _all(rotations, int),
            _one(type_name, str),
            _all(held_names, str),
            tuple((_one(path, str), _one(length, int)) for path, length in _all(lengths, list)),
        )
        values = tuple(
            _all(value, bool, int, str) if isinstance(value, list) else value
            for value in _all(held, bool, int, str, list)
        )
        count = len(layout.channels)
        numbers = struct.unpack(f'>{2 * count}d', plain[end + count :])
        base, tolerances = numbers[:count], numbers[count:]
        if len(values) != len(layout.held) or len(_one(name, str)) > MAX_NAME:
            raise ValueError('its parts do not agree')
        if not all(0 < tolerance < math.inf for tolerance in tolerances):
            raise ValueError('a tolerance is not a positive number')
        moving = tuple(channel for channel in range(count) if plain[end + channel])
        properties = _properties(count, *more)
        chained = bool(more and more[0] and _one(more[0].get('chained', False), bool))
        grid = Grid(epoch_ns, base, tolerances, moving, layout.rotations, chained)
        rest = session, generation, run, silence_ms, delay_us, *properties
        return cls(name, layout, values, grid, *rest)


def _properties(
    channels: int, given: Any = None
) -> tuple[str, Domains, Latest | None, int | None, Order | None, int]:
    """A property changes what the numbers mean, so none can be ignored."""
    if given is None:
        return '', PLAIN, None, None, None, 0
    for unknown in _one(given, dict).keys() - {
        'item',
        'latest',
        'stamp',
        'order',
        'chained',
        'hash',
        *Domains._fields,
    }:
        raise PacketError(f'a stream has the unknown property {unknown!r:.40}', 'too new')
    angles = tuple(
        Angle(_one(channel, int), _one(low, float), _one(turn, float))
        for channel, low, turn in _all(given.get('angles', []), list)
    )
    domains = Domains(angles, *(_all(given.get(name, []), int) for name in Domains._fields[1:]))
    used = [*(angle.channel for angle in angles), *domains.relative, *domains.integers]
    if not all(0 <= channel < channels for channel in used) or len(used) > 3 * channels:
        raise ValueError('a property names no channel')
    if not all(-DEGREES <= low <= 0 and 1 < turn <= DEGREES for _, low, turn in angles):
        raise ValueError('an angle has no usual range')
    if len(item := _one(given.get('item', ''), str)) > MAX_NAME:
        raise ValueError("an item's name is too long")
    if abs(stamp_ns := _one(given.get('stamp', 0), int)) >> 63:
        raise ValueError('a stamp is out of range')
    latest = Latest(*_all(given['latest'], bool)) if 'latest' in given else None
    order = Order(*map(_one, given['order'], (str, int, bool, bool))) if 'order' in given else None
    return item, domains, latest, stamp_ns or None, order, _one(given.get('hash', 0), int)


def _one(value: Any, *types: type) -> Any:
    if type(value) not in types:
        raise TypeError(f'it has a {type(value).__name__} out of place')
    return value


def _all(values: Any, *types: type) -> tuple[Any, ...]:
    return tuple(_one(value, *types) for value in _one(values, list))
