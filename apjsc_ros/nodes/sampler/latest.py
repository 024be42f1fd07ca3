"""A topic that is carried as its latest message, whole."""

from contextlib import suppress
from typing import Any

from rclpy.serialization import serialize_message

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.flows.latest.stream import LatestStream
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import MAX_ITEMS, message_layout
from apjsc_ros.messages.cdr import surely_differ
from apjsc_ros.messages.delivery import is_bulk, is_static
from apjsc_ros.messages.items import Elements, Splitter, splitter_for
from apjsc_ros.messages.merge import merge_elements
from apjsc_ros.messages.stamps import leading_stamp
from apjsc_ros.messages.types import load_type, type_hash
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.sampler.clock import SenderClock


class LatestFeed:
    """The elements of a latched topic add up, as those of /tf_static do in a tf buffer.

    Attributes:
        stamp_lead_ns: As a stream's, for the next message.
    """

    def __init__(self, sender: Sender, clock: SenderClock, name: str, settings: Settings) -> None:
        stream = sender.add_stream(name, (), settings)
        assert isinstance(stream, LatestStream)
        self.stamp_lead_ns: int | None = None
        self._sender, self._clock, self._stream = sender, clock, stream
        self._splitter: Splitter | None = None
        self._elements: dict[str, Any] = {}
        self._data, self._expired, self._first_refusal = b'', 0, ''

    def start(self, type_name: str, latched: bool) -> None:
        self._kind, self._stream.is_bulk = load_type(type_name), is_bulk(type_name)
        self._stream.type_hash = type_hash(self._kind)
        self._stream.configure(layout=message_layout(type_name))
        self._stream.introduce(latched, self._clock.now_ns())

    def close(self) -> None:
        self._sender.remove_stream(self._stream)

    def take(self, data: bytes, published_ns: int, now_ns: int) -> bool:
        if self._stream.latched:
            data = self._with_earlier_elements(data)
        self._offer(self._data if self._is_repeat(data) else data, now_ns)
        return True

    def end_turn(self) -> None:
        """Each message was offered as it came."""

    def notes(self) -> list[str]:
        self._first_refusal = self._first_refusal or self._stream.refusal
        ignored = 'delivery latest carries whole messages, so fields is ignored'
        return [self._first_refusal, self._refusal, ignored if self._stream.settings.fields else '']

    def report(self) -> tuple[str, dict[str, Any]]:
        stream = self._stream
        values = {
            'policy': None,
            'delivery': 'latest',
            'latched': stream.latched,
            'delivered': stream.is_delivered,
            'expired': stream.expired,
        }
        expired, self._expired = stream.expired > self._expired, stream.expired
        too_old = 'a message grew too old before it was known to arrive' * expired
        return stream.refusal or self._refusal or too_old, values

    @property
    def _refusal(self) -> str:
        refused = self._stream.refused
        return '' if refused is None else refused.explain()

    def _offer(self, data: bytes, now_ns: int) -> None:
        self._stream.stamp_lead_ns = self.stamp_lead_ns
        with suppress(InputError):  # it is the stream's refusal, and the next message may fit
            self._stream.update(now_ns, (), (data,))
            self._data = data

    def _is_repeat(self, data: bytes) -> bool:
        """Equal messages can differ in their padding. Decoding is too slow for a camera."""
        kind, last = self._kind, self._data
        if leading_stamp(kind, data) != leading_stamp(kind, last) or surely_differ(data, last):
            return False
        return data == last or decode(kind, data) == decode(kind, last)

    def _with_earlier_elements(self, data: bytes) -> bytes:
        if not (self._splitter is None or isinstance(self._splitter, Elements)):
            return data
        message, elements = decode(self._kind, data), self._elements
        self._splitter = self._splitter or splitter_for(message, self._stream.settings.key, ())
        if not isinstance(self._splitter, Elements):
            return data
        for item in self._splitter.split(message):
            if not (
                is_static(self._stream.name)
                and _is_same_frame(item.message, elements.get(item.name))
            ):
                elements[item.name] = item.message
        while len(elements) > 10 * MAX_ITEMS:
            del elements[next(iter(elements))]
        merged = merge_elements(list(elements.values()), self._splitter.array)
        return bytes(serialize_message(merged))


def _is_same_frame(message: Any, other: Any) -> bool:
    """tf ignores the stamp of a static transform, and some broadcasters keep renewing it."""
    if other is None or not hasattr(message, 'transforms'):
        return False
    (new,), (old,) = message.transforms, other.transforms
    return bool((new.header.frame_id, new.transform) == (old.header.frame_id, old.transform))
