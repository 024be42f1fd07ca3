"""A topic of which each message is carried, once and in order."""

from typing import Any

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.flows.ordered.backlog import LIMITS
from apjsc_ros.core.flows.ordered.stream import OrderedStream
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, message_layout
from apjsc_ros.messages.types import load_type, type_hash
from apjsc_ros.nodes.runtime.toll import Toll
from apjsc_ros.nodes.sampler.clock import SenderClock

LEAD_SLACK = SECOND // 200  # reading two clocks jitters, and only equal leads share a batch


class EveryFeed:
    """
    Attributes:
        stamp_lead_ns: As a stream's, for the next message.
    """

    def __init__(self, sender: Sender, clock: SenderClock, name: str, settings: Settings) -> None:
        stream = sender.add_stream(name, (), settings)
        assert isinstance(stream, OrderedStream)
        self.stamp_lead_ns: int | None = None
        self._sender, self._clock, self._stream = sender, clock, stream
        self._toll = Toll(f'messages lost: {{}}; the queue holds {LIMITS}')
        self._oversize, self._is_closed = '', False

    def start(self, type_name: str, latched: bool) -> None:
        self._stream.type_hash = type_hash(load_type(type_name))
        self._stream.configure(layout=message_layout(type_name))
        self._stream.introduce(latched, self._clock.now_ns())

    def close(self) -> None:
        self._sender.remove_stream(self._stream)
        self._is_closed = True

    def take(self, data: bytes, published_ns: int, now_ns: int) -> bool:
        stream, lead_ns = self._stream, self.stamp_lead_ns
        held_ns = stream.stamp_lead_ns
        if held_ns is None or lead_ns is None or abs(lead_ns - held_ns) > LEAD_SLACK:
            stream.stamp_lead_ns = lead_ns
        try:
            stream.update(now_ns, (), (data,))
        except InputError as error:  # it counts as lost, and the next may fit
            self._oversize = self._oversize or str(error)
        return True

    def end_turn(self) -> None:
        """Each message was offered as it came."""

    def notes(self) -> list[str]:
        stream = self._stream
        ignored = 'delivery every carries whole messages, so fields is ignored'
        left = self._is_closed and stream.backlog.count
        return [
            self._oversize,
            self._refusal,
            self._toll.news(stream.lost),
            ignored if stream.settings.fields else '',
            f'giving up the messages that are not known to have arrived: {left}' if left else '',
        ]

    def report(self) -> tuple[str, dict[str, Any]]:
        stream = self._stream
        values = {
            'policy': None,
            'delivery': 'every',
            'latched': stream.latched,
            'waiting': stream.backlog.count,
            'lost': stream.lost,
        }
        return '; '.join(filter(None, (self._refusal, self._toll.warning(stream.lost)))), values

    @property
    def _refusal(self) -> str:
        refused = self._stream.refused
        return '' if refused is None else refused.explain()
