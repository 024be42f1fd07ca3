"""A topic that is carried as estimates: a stream for each of its items, and how well that goes."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.flows.estimate.stream import Stream
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS
from apjsc_ros.messages import load_type
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.nodes.runtime.diagnostics import span
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.runtime.quality import asked, quality_values, shortfall
from apjsc_ros.nodes.sampler.clock import SenderClock

MEMORY = 10 * SECOND  # after an item's timeout, for which what was learned of it is kept
BACKLOG = SECOND // 50  # by which a message is later than the quickest, if the sampler is behind


@dataclass(slots=True)
class _Item:
    stream: Stream
    heard_ns: int
    timebase: Timebase = field(default_factory=lambda: Timebase(live=True))
    run: int = 0
    time_ns: int = 0

    @property
    def timeout_ns(self) -> float:
        stream = self.stream
        return TIMEOUT_HEARTBEATS * max(stream.settings.heartbeat * SECOND, stream.slot_ns)


class ItemFeed:
    def __init__(self, sender: Sender, clock: SenderClock, name: str, settings: Settings) -> None:
        self._sender, self._clock, self._name, self._settings = sender, clock, name, settings
        self._items: dict[str, _Item] = {}
        self._counts: Counter[str] = Counter()  # beside those of the items that are still there
        self._refusal = ''
        self._lags = ClockMap()
        self._late: dict[str, tuple[Reading, int]] = {}

    def start(self, type_name: str, latched: bool) -> None:
        self._reader = TopicReader(type_name, self._settings)
        self._decode = partial(decode, load_type(type_name))

    def configure(self, settings: Settings) -> None:
        for item in self._items.values():
            settings.domains(item.stream.layout)  # refuses before anything has changed
        self._settings = settings
        for item in self._items.values():
            item.stream.configure(settings=settings)

    def close(self) -> None:
        for name in list(self._items):
            self._remove(name)

    def take(self, data: bytes, published_ns: int, now_ns: int) -> bool:
        readings = self._reader.read_bytes(data, self._decode)
        if not readings and not self._items and (unmatched := self._reader.unmatched):
            raise AbsentError(unmatched)
        self._lags.add(published_ns, now_ns)
        late = now_ns - published_ns - self._lags.offset_ns > BACKLOG
        for name, reading in readings:
            if (older := self._late.pop(name, None)) and late and older[0][3] == reading[3]:
                self._counts['skipped: backlog'] += 1
            elif older:
                self._try(name, *older, now_ns)
            if late and name in self._items:
                self._late[name] = reading, published_ns
            else:
                self._try(name, reading, published_ns, now_ns)
        return bool(readings)

    def end_turn(self) -> None:
        """Of the late messages that came together, offer each item's newest."""
        while self._late:
            name, newest = self._late.popitem()
            try:
                self._try(name, *newest, self._clock.now_ns())
            except InputError as error:
                self._refusal = str(error)

    def stamp_leads_ns(self) -> list[int]:
        """Return how far each item's stamps are ahead of the sender's clock, while they come."""
        now_ns = self._clock.now_ns()
        return [
            lead_ns
            for item in self._items.values()
            if not item.timebase.fallback
            and now_ns - item.heard_ns <= item.timeout_ns
            and (lead_ns := item.stream.stamp_lead_ns) is not None
        ]

    def notes(self) -> list[str]:
        fallbacks = {item.timebase.fallback for item in self._items.values()} - {''}
        notes = [
            *self._reader.notes,
            *(f'timing messages by their arrival: {f}' for f in fallbacks),
        ]
        notes += dict.fromkeys(self._refused().values())
        if self._counts['skipped: backlog']:
            notes.append('messages had to wait for the CPU, so some were skipped for newer ones')
        return notes

    def report(self) -> tuple[str, dict[str, Any]]:
        """Return the worst problem and the worst figures among the items, and drop those gone."""
        now_ns, items = self._clock.now_ns(), self._items
        for name in [
            n for n, i in items.items() if n and now_ns - i.heard_ns > i.timeout_ns + MEMORY
        ]:
            self._remove(name)
        live = {name: i for name, i in items.items() if now_ns - i.heard_ns <= i.timeout_ns}
        streams = [item.stream for item in items.values()]
        tallies = [stream.audit.tally for stream in streams]
        for stream in streams:
            stream.audit.tally = ErrorTally()
        qualities = {name: q for name, i in live.items() if (q := i.stream.audit.quality(now_ns))}
        worst = min(qualities, key=lambda name: qualities[name].share, default='')
        quality, judged = qualities.get(worst), sum(tally.count for tally in tallies)
        requested = ((s.conditions.requested.limits, s.intake.linearizer.domains) for s in streams)
        in_force = tuple(limit for each in streams for limit in each.conditions.tolerance.limits)
        limits = items[worst].stream.conditions.requested.limits if quality else ()
        values = {
            'items': len(live) if any(items) else None,
            'worst_item': worst or None,
            'age_of_information': max(self._ages(now_ns), default=None),
            'tolerance': asked(requested),
            'tolerance_in_force': span(in_force),
            'max_error': max((tally.largest for tally in tallies), default=0.0),
            'max_error_in_tolerances': max((t.largest_ratio for t in tallies), default=0.0),
            'within_tolerance': sum(tally.within for tally in tallies) / judged if judged else None,
            **quality_values(quality, limits),
            **sum((item.timebase.counts for item in items.values()), self._counts),
        }
        refusal, self._refusal = self._refusal, ''
        if refused := self._refused():
            name, reason = next(iter(refused.items()))
            values['refused_items'] = len(refused) if name else None
            return f'{name:.80}: {reason}' if name else reason, values
        if not live:
            return f'waiting for a usable message on {self._name}', values
        if not refusal and any(each.forecast and each.forecast.widening for each in streams):
            bound = self._sender.link.pace.bound
            return f'{bound.explanation}, so the tolerance is widened', values
        doubt = self._reader.unmatched or next(iter(self._reader.doubts), '')
        return refusal or doubt or shortfall(quality), values

    def _refused(self) -> dict[str, str]:
        """Return, by item, why the base does not publish it."""
        refusals = ((name, item.stream.refused) for name, item in self._items.items())
        return {name: refusal.explain() for name, refusal in refusals if refusal is not None}

    def _try(self, name: str, reading: Reading, published_ns: int, now_ns: int) -> None:
        """An item that is refused does not stop the others."""
        try:
            self._offer(name, reading, published_ns, now_ns)
        except InputError as error:
            if not name:
                raise
            self._counts['skipped: item refused'] += 1
            self._refusal = f'{name:.80} is not carried: {error}'
            if name not in self._items:
                self._reader.forget(name)

    def _offer(self, name: str, reading: Reading, published_ns: int, now_ns: int) -> None:
        stamp_ns, layout, values, held = reading
        if (item := self._items.get(name)) is None:
            stream = self._sender.add_stream(self._name, layout, self._settings, item=name)
            assert isinstance(stream, Stream)
            item = self._items[name] = _Item(stream, now_ns)
        if (time_ns := item.timebase.place(stamp_ns, published_ns)) is None:
            return
        if layout is not item.stream.layout:
            item.stream.configure(layout=layout)
        if item.timebase.run != item.run:
            item.run = item.timebase.run
            item.stream.restart()
        item.stream.update(time_ns, values, held, now_ns=now_ns)
        item.time_ns, item.heard_ns = time_ns, now_ns

    def _ages(self, now_ns: int) -> list[float]:
        """Return the age of each forecast at the base. An item at rest has none."""
        return [
            (item.time_ns - forecast.origin_ns + now_ns - item.heard_ns) / SECOND
            for name, item in self._items.items()
            if (forecast := item.stream.audit.forecast) and (forecast.grid.moving or not name)
        ]

    def _remove(self, name: str) -> None:
        item = self._items.pop(name)
        self._counts += item.timebase.counts
        self._sender.remove_stream(item.stream)
        self._reader.forget(name)
