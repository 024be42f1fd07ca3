"""What the samples of a stream consist of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from apjsc_ros.core.errors import InputError

SECOND = 1_000_000_000
TICK = 1 << 17  # nanoseconds; about 0.13 ms, to which a forecast rounds its stamp
MAX_CHANNELS = 1024
MAX_HELD = 256
MAX_STREAMS = 64  # on one link
MAX_ITEMS = 1000  # of all its streams together

WHOLE_MESSAGE = ('*',)

Scalar = bool | int | str | bytes
Held = tuple[Scalar | tuple[Scalar, ...], ...]


@dataclass(frozen=True)
class Layout:
    """The names and shape of a stream's samples.

    Attributes:
        channels: The floating-point values, which are predicted.
        rotations: Where in ``channels`` each quaternion starts. Its four parts are adjacent.
        type: The ROS message type, such as ``sensor_msgs/msg/Imu``, if there is one.
        held: The integers, booleans and strings, which are sent on change.
        lengths: The path and length of each variable-length array that the above reach into.
    """

    channels: tuple[str, ...]
    rotations: tuple[int, ...] = ()
    type: str = ''
    held: tuple[str, ...] = ()
    lengths: tuple[tuple[str, int], ...] = ()

    def __post_init__(self) -> None:
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(
                f'{len(self.channels)} channels are more than the limit of {MAX_CHANNELS}; '
                'select fewer with fields'
            )
        if max(len(self.held), len(self.lengths)) > MAX_HELD:
            raise InputError(
                f'the message has more than the limit of {MAX_HELD} discrete fields or arrays; '
                "leave some out with '!name' in fields"
            )
        free = 0
        for start in self.rotations:
            if not free <= start <= len(self.channels) - 4:
                raise InputError(f'no quaternion can start at channel {start}')
            free = start + 4


class Sample(NamedTuple):
    """One input instant.

    Attributes:
        item: Which of a topic's items it belongs to, such as a frame.
        time_ns: When it comes among other items and topics, whose stamps may be on other clocks.
    """

    stamp_ns: int
    layout: Layout
    values: Sequence[float]
    held: Held = ()
    item: str = ''
    time_ns: int | None = None


def message_layout(type_name: str) -> Layout:
    """Return the layout of a stream that carries whole messages, as one held value of CDR bytes."""
    return Layout((), type=type_name, held=WHOLE_MESSAGE)


def check_sample(layout: Layout, stamp_ns: object, values: Sequence[float], held: Held) -> int:
    """Refuse a sample that does not fit the layout, and return its stamp as an int."""
    if len(values) != len(layout.channels):
        raise InputError(f'{len(values)} values for {len(layout.channels)} channels')
    if len(held) != len(layout.held):
        raise InputError(f'{len(held)} held values for {len(layout.held)} held fields')
    if not hasattr(stamp_ns, '__index__'):
        raise InputError(f'a stamp is a whole number of nanoseconds, not {stamp_ns!r}')
    return int(stamp_ns.__index__())
