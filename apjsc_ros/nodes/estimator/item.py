"""One item of an estimate topic, as a message."""

import struct
from contextlib import suppress
from typing import Any

from rclpy.serialization import serialize_message

from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.track import Estimate
from apjsc_ros.core.signal.layout import Held, Layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages import Filler, load_type, shaped_message
from apjsc_ros.messages.merge import array_of, by_place
from apjsc_ros.messages.stencil import Stencil
from apjsc_ros.messages.types import type_hash
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.runtime.discovery import decode

BARE_TYPE = 'std_msgs/msg/Float64MultiArray'


def make_filler(description: Description, held: Held | None = None) -> Filler:
    """Return a filler for a stream from the link, or raise PacketError if it cannot have one."""
    layout = by_place(description.layout, description.item)
    if not layout.type:  # a driver with no ROS sends bare channels
        names = tuple(f'data[{index}]' for index in range(len(layout.channels)))
        layout = Layout(names, (), BARE_TYPE, (), (('data', len(names)),))
    try:
        if description.type_hash and description.type_hash != type_hash(load_type(layout.type)):
            raise InputError(f'the robot has another version of {layout.type}')
        filler = Filler(layout, shaped_message(layout))
        filler.fill(0, description.grid.base, description.held if held is None else held)
    except InputError as error:
        raise PacketError(f'{description.name}: {error}', 'refused', Refusal.UNKNOWN_TYPE) from None
    return filler


class ItemOutlet:
    """Fills one message over and over.

    Attributes:
        tracks: One for each start of the sender, oldest first.
        track, estimate: The one that counts, and what it last gave.
        array: The field of the message that the item is an element of, if any.
    """

    def __init__(self, tracks: list[ForecastTrack]) -> None:
        self.tracks, self.track = tracks, tracks[-1]
        self.estimate: Estimate | None = None
        self.filler: Filler | None = None
        self.array = ''
        self._description: Description | None = None
        self._held: Held = ()
        self._stencil: Stencil | None = None
        self._repeats = 0

    def message(self, output: Output, estimate: Estimate, stamp_ns: int) -> Any:
        """Return the item as a message, or None. Raises PacketError once if it cannot be one."""
        if self.track.description is not self._description:
            self._prepare(output, self.track.description)
        return self.filler and self.filler.fill(stamp_ns, estimate.values, self._held)

    def serialised(self, stamp_ns: int) -> bytes | None:
        """Return the item as bytes, if it differs from its last messages only in numbers."""
        if not (self._stencil and self.estimate and self.track.description is self._description):
            return None
        return self._stencil.write(stamp_ns, self.estimate.values)

    def cut_stencil(self, message: Any, estimate: Estimate, stamp_ns: int) -> None:
        """See a message that is published alone. The third of a kind is a sign of more to come."""
        self._repeats += 1
        if self._repeats == 3 and self.filler:
            with suppress(KeyError, ValueError, struct.error):
                stencil = Stencil(serialize_message(message), message, self.filler.layout.channels)
                written = decode(type(message), stencil.write(stamp_ns, estimate.values))
                self._stencil = stencil if repr(written) == repr(message) else None

    def drop_stencil(self) -> None:
        self._stencil, self._repeats = None, 0

    def _prepare(self, output: Output, new: Description) -> None:
        old, self._description = self._description, new
        if old and self.filler and (old.layout, old.held) == (new.layout, new.held):
            return
        self.drop_stencil()
        self.filler, self.array = None, array_of(new.layout, new.item)
        self._held = tuple(map(output.frame, new.layout.held, new.held))
        filler = make_filler(new, self._held)
        output.open(new, load_type(filler.layout.type))
        self.filler = filler
