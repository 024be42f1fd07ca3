"""A topic that is carried as its latest message, whole."""

from dataclasses import replace
from typing import Any

from rclpy.serialization import serialize_message

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.flows.latest.stream import LatestStream
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import MAX_ITEMS, message_layout
from apjsc_ros.messages import load_type
from apjsc_ros.messages.items import Elements, Splitter, splitter_for
from apjsc_ros.messages.merge import merge_elements
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.sampler.clock import SenderClock


class LatestFeed:
    """The elements of a latched topic add up, as those of /tf_static do in a tf buffer."""

    def __init__(self, sender: Sender, clock: SenderClock, name: str, settings: Settings) -> None:
        stream = sender.add_stream(name, (), replace(settings, delivery='latest'))
        assert isinstance(stream, LatestStream)
        self._sender, self._clock, self._stream = sender, clock, stream
        self._splitter: Splitter | None = None
        self._elements: dict[str, Any] = {}
        self._data, self._expired = b'', 0

    def start(self, type_name: str, latched: bool) -> None:
        if (layout := message_layout(type_name)) != self._stream.layout:
            self._splitter, self._elements, self._data = None, {}, b''
        self._kind = load_type(type_name)
        self._stream.configure(layout=layout)
        self._stream.introduce(latched, self._clock.now_ns())

    def close(self) -> None:
        self._sender.remove_stream(self._stream)

    def take(self, data: bytes, published_ns: int, now_ns: int) -> bool:
        if self._stream.latched:
            data = self._with_earlier_elements(data)
        if self._is_repeat(data):
            data = self._data
        self._stream.update(now_ns, (), (data,))
        self._data = data
        return True

    def notes(self) -> list[str]:
        fields = self._stream.settings.fields
        return ['delivery latest carries whole messages, so fields is ignored'] if fields else []

    def report(self) -> tuple[str, dict[str, Any]]:
        stream, transfer = self._stream, self._stream.transfer
        values = {
            'policy': None,
            'delivery': 'latest',
            'latched': stream.latched,
            'delivered': transfer is not None and transfer.is_done and not stream.is_busy,
            'expired': stream.expired,
        }
        expired, self._expired = stream.expired > self._expired, stream.expired
        return (
            stream.refusal or 'a message grew too old before it was known to arrive' * expired,
            values,
        )

    def _is_repeat(self, data: bytes) -> bool:
        """Equal messages can differ in their padding."""
        kind, last = self._kind, self._data
        return len(data) == len(last) and (data == last or decode(kind, data) == decode(kind, last))

    def _with_earlier_elements(self, data: bytes) -> bytes:
        if self._splitter is None or isinstance(self._splitter, Elements):
            message = decode(self._kind, data)
            self._splitter = self._splitter or splitter_for(message, self._stream.settings.key, ())
            if isinstance(self._splitter, Elements) and (items := self._splitter.split(message)):
                self._elements |= {item.name: item.message for item in items}
                while len(self._elements) > 10 * MAX_ITEMS:
                    del self._elements[next(iter(self._elements))]
                merged = merge_elements(list(self._elements.values()), items[0].array)
                return bytes(serialize_message(merged))
        return data
