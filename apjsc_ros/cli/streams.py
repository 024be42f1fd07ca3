"""Reporting on several topics that share a link, for ``plan`` and ``replay --params-file``."""

import math
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from apjsc_ros.cli import recordings
from apjsc_ros.cli.terminal import percent, print_json, print_table, printable
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.messages.delivery import is_bulk
from apjsc_ros.offline.metrics import Result, combined
from apjsc_ros.offline.parameters import parameters
from apjsc_ros.offline.plan.rehearsal import Rehearsal, Stage
from apjsc_ros.offline.plan.throttle import datagram_size, throttle
from apjsc_ros.offline.plan.widening import SHORTFALL
from apjsc_ros.offline.replay import NUMBER_BYTES
from apjsc_ros.offline.savings import cost_of_sending
from apjsc_ros.offline.tolerances import show
from apjsc_ros.sources.topics import Topics

MOST_TOLERANCES = 4  # in a row of the table


def check_plot(path: Path | None, inputs: list[Path]) -> None:
    if path:
        from apjsc_ros.offline import plots

        plots.check_plot(path, inputs)


class Report:
    def __init__(
        self,
        topics: Topics,
        stage: Stage,
        streams: Mapping[str, Settings],
        cap: float,
        run: Rehearsal,
    ) -> None:
        self._topics, self._streams, self._cap, self._run = topics, streams, cap, run
        self._throttled = {
            name: throttle(
                stage.tapes[name], settings, stage.channel, run.rate(name) / self._datagram(name)
            )
            for name, settings in streams.items()
            if not settings.is_whole
        }

    def plot(self, path: Path | None) -> None:
        if path:
            from apjsc_ros.offline.plots import plot_traffic

            meter, title = self._run.meter, self._topics.name
            plot_traffic(meter.bins, meter.bin_seconds, self._cap, path, title)

    def print_notes(self, verb: str) -> None:
        for name in self._streams:
            recordings.print_time_source(verb, self._topics.opened[name])
        counts = [f'{count:,} {cause}' for cause, count in self._counts().items()]
        for note in [*self._warnings(), *counts]:
            print(f'apjsc {verb}: {printable(note)}', file=sys.stderr)

    def print_table(self, misfits: Mapping[str, str] = {}) -> None:
        header = ['stream', 'tolerance', 'kept at\nthe base', 'B/s', 'a throttle\nat Hz', '\nkeeps']
        total = ['all', '', '', f'{self._run.rate():,.0f}', '', '']
        print_table(header, [*map(self._row, self._streams), total], text=(0, 1))
        print('Bytes are over UDP, both ways, headers included. The throttle gets as many.')
        slow = []
        for name, carried in self._run.streams.items():
            if name in misfits:
                print(f'{name} {printable(misfits[name])}.')
            elif carried.fates:
                print(f'{name}: {carried.fates}.')
            elif not carried.delivered:
                print(f'{name} had not arrived whole when the recording ended.')
            elif name in self._throttled and not self._is_kept(
                name, carried.result.within_tolerance
            ):
                if self._is_kept(name, carried.settled):
                    slow.append(name)
                else:
                    print(f'{name} {_shortfall(carried.result)}.')
        if slow:
            print(f'These fall short only if the start of the link counts: {", ".join(slow)}.')

    def print_json(self, **more: object) -> None:
        """The keys of one topic's replay are totals here."""
        run, listings = self._run, self._topics.listings
        messages = sum(listings[name].messages for name in run.streams)
        numbers = sum(listings[n].messages * (1 + len(e.channels)) for n, e in run.streams.items())
        selected = cost_of_sending(messages, NUMBER_BYTES * numbers)
        recorded = sum(listings[name].bytes for name in run.streams)
        entries = [self._entry(name) for name in self._streams]
        print_json(
            {
                **{
                    key: _common(each[key] for each in entries)
                    for key in ('topic', 'type', 'policy')
                },
                'channels': [name for each in run.streams.values() for name in each.channels],
                **recordings.figures(combined([each.result for each in run.streams.values()])),
                'bytes_per_second': run.rate(),
                'everything': cost_of_sending(messages, recorded or selected.bytes)._asdict(),
                'selected': selected._asdict(),
                'streams': entries,
                **more,
                'counts': self._counts(),
                'warnings': self._warnings(),
            }
        )

    def _is_kept(self, name: str, share: float | None) -> bool:
        return share is not None and share >= self._streams[name].confidence - SHORTFALL

    def _datagram(self, name: str) -> float:
        return datagram_size(self._topics.listings[name], len(self._run.streams[name].channels))

    def _row(self, name: str) -> list[str]:
        settings, rate = self._streams[name], f'{self._run.rate(name):,.0f}'
        if settings.is_whole:
            how = 'each message' if settings.delivery == 'every' else 'each change'
            arrivals = self._run.streams[name].arrivals
            if is_bulk(self._topics.listings[name].type) and arrivals > 1:
                how = f'whole, at {arrivals / self._run.duration:.2g} Hz'
            return [name, how, '', rate, '', '']
        kept, throttled = self._run.streams[name].result.within_tolerance, self._throttled[name]
        return [
            name,
            _tolerances(settings),
            percent(kept),
            rate,
            f'{throttled.rate:.2g}',
            percent(throttled.within_tolerance),
        ]

    def _entry(self, name: str) -> dict[str, Any]:
        carried, settings, throttled = (
            self._run.streams[name],
            self._streams[name],
            self._throttled.get(name),
        )
        errors = (
            'samples',
            'max_error',
            'max_error_ratio',
            'rms_error',
            'within_tolerance',
            'max_error_between',
            'max_error_between_ratio',
            'within_tolerance_between',
            'error_bound_ratio',
            'cause',
        )
        return {
            'topic': name,
            'type': self._topics.listings[name].type,
            'policy': settings.policy,
            'parameters': parameters(name, settings),
            'channels': carried.channels,
            **{key: getattr(carried.result, key) for key in errors},
            'messages': carried.fates and carried.fates._asdict(),
            'transmissions': carried.packets,
            'udp_bytes': carried.udp_bytes,
            'bytes_per_second': self._run.rate(name),
            'throttle': throttled and throttled._asdict(),
        }

    def _warnings(self) -> list[str]:
        opened = self._topics.opened
        own = [f'{name}: {text}' for name in self._streams for text in opened[name].warnings]
        return [*self._topics.warnings, *own]

    def _counts(self) -> dict[str, int]:
        opened = self._topics.opened
        return {
            f'{cause}, on {name}': count
            for name in self._streams
            for cause, count in opened[name].counts.items()
        }


def _shortfall(result: Result) -> str:
    bound, why = result.error_bound_ratio, Cause(result.cause).explanation
    kept = f'keeps {bound:.3g} times its tolerance' if bound < math.inf else 'is missing at times'
    return f'{kept}: {why}'


def _tolerances(settings: Settings) -> str:
    assert isinstance(settings.tolerance, tuple)
    shown = list(dict.fromkeys(map(show, settings.tolerance)))
    return ', '.join(shown[:MOST_TOLERANCES]) + ', ...' * (len(shown) > MOST_TOLERANCES)


def _common(values: Iterable[str]) -> str:
    first, *others = set(values)
    return '' if others else first
