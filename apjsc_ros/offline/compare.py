"""Every policy on one recording, each tuned until it achieves the same error.

Packet counts at one tolerance cannot be compared: some policies keep it, some only aim at it,
and a throttle has a period instead. So each is given the loosest setting that meets the target.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import NamedTuple

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.units import Quantity, unit_of
from apjsc_ros.offline.metrics import ErrorHistogram, Result
from apjsc_ros.offline.replay import Gauge, Progress, by_message, no_progress
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.offline.tape import LONG, Tape
from apjsc_ros.offline.workers import Mapper

SHARE = 0.99  # of the instants; the very worst would let one glitch decide
ORDERS = (1, 2, 3)  # tried with event, when the user names none
AIMING = ('apjsc', 'episodic')  # they aim at the tolerance, and may land on either side
MAX_TRIALS = 7  # for each policy
CLOSE = 1.05  # errors or packet counts within this factor count as equal
LONGEST_STEP = 10  # the factor by which one trial's setting may differ from those before


class Trial(NamedTuple):
    scale: float  # of the tolerance, or of the period
    settings: Settings
    result: Result
    # The rest are measured against the tolerance that was asked for, not the scaled one.
    within: float
    error: float  # in tolerances, what the required share of instants stay within
    largest: float  # in tolerances

    @property
    def meets(self) -> bool:
        return self.error <= 1


class Contest(NamedTuple):
    """What every policy is run on, and measured against."""

    tape: Tape
    topic: str
    settings: Settings
    channel: ChannelSettings
    share: float = SHARE

    @property
    def is_slow(self) -> bool:
        return self.tape.samples > LONG and self.channel.delay + self.channel.jitter > 0

    def run(self, settings: Settings, scale: float) -> Trial:
        simulation, errors = Simulation(settings, self.channel, self.topic), ErrorHistogram()
        gauge = Gauge(self.settings)
        for items in by_message((time_ns, None, each) for time_ns, each in self.tape.read()):
            samples = [sample for _, _, sample in items]
            simulation.advance(*samples)
            for sample in samples:
                errors.add(gauge.error(sample, simulation.measure(sample)))
        measured = errors.share_within, errors.quantile(self.share), errors.largest
        return Trial(scale, settings, simulation.result(), *measured)


@dataclass
class Entry:
    """One policy, and its runs. The first has the settings as they were given."""

    label: str
    settings: Settings
    trials: list[Trial] = field(default_factory=list)
    beaten: bool = False  # not tuned further, since it costs more than the best and still misses

    @property
    def tuned(self) -> Trial:
        """The run that meets the target with the fewest packets, or else the one nearest to it."""
        return min(self.trials, key=_merit)

    def scaled(self, scale: float) -> Settings:
        """Scale the setting that trades packets for error, to as many digits as people type."""
        settings = self.settings
        if scale == 1:
            return settings
        if settings.policy == 'uniform':
            return replace(settings, period=_rounded(settings.period * scale, 1e-6, 3600))
        assert isinstance(settings.tolerance, tuple)
        limits = [_scaled(limit, scale) for limit in settings.tolerance]
        return replace(settings, tolerance=limits)

    def next_scale(self, share: float) -> float | None:
        """Return the scale to try next, or None when more trials would gain little."""
        good = max((each for each in self.trials if each.meets), default=None, key=_scale)
        looser = (each for each in self.trials if each.scale > (good.scale if good else 0))
        bad = min(looser, default=None, key=_scale)
        if len(self.trials) >= MAX_TRIALS or (good and good.error * CLOSE > 1):
            return None
        if good and bad:
            close = good.result.transmissions <= CLOSE * bad.result.transmissions
            return None if close else _between(good, bad)
        if bad:
            # Where error hardly responds, as with noise, the steps grow.
            step = min(_step(bad), 0.95 ** (2 ** len(self.trials) - 1))
            return None if _sends_everything(bad) else bad.scale * step
        assert good
        widest = self._widest(share)
        if good.scale >= widest or _only_heartbeats(good):
            return None
        return min(good.scale * _step(good), widest)

    def _widest(self, share: float) -> float:
        """A policy that guarantees its tolerance keeps it, unless the user asked for less."""
        if self.settings.policy == 'uniform':
            return math.inf
        return LONGEST_STEP if self.settings.policy in AIMING or share < SHARE else 1


class Comparison:
    """Tunes every policy until ``share`` of the input instants are within the tolerance.

    Attributes:
        entries: The policies, best first.
    """

    def __init__(
        self,
        contest: Contest,
        orders: Sequence[int] = ORDERS,
        progress: Progress = no_progress,
        run_all: Mapper = starmap,
    ) -> None:
        self._contest, self._progress, self._run_all = contest, progress, run_all
        self._settings, self._share, self._rounds = contest.settings, contest.share, 0
        self.entries: list[Entry] = []
        events = [self._entry('event', order) for order in orders]
        self._tune([*self._fixed(), *events])
        # Tuning a scheduled policy takes several runs, so those get the order that suited event.
        order = min(events, key=lambda entry: _merit(entry.tuned)).settings.order
        self._tune([self._entry(policy, order) for policy in (*AIMING, 'uniform')])
        self.entries.sort(key=lambda entry: _merit(entry.tuned))

    def curves(self) -> dict[str, list[tuple[float, int]]]:
        """Return each policy's errors and packets, with a run on either side of the tuned one."""
        plan = []
        for entry in (entry for entry in self.entries if not entry.beaten):
            tuned = entry.tuned
            # A tighter run of a policy that already sends most samples is slow, and says little.
            frugal = 2 * tuned.result.transmissions < tuned.result.samples
            for scale in [tuned.scale * 2, tuned.scale * 0.7][: 1 + frugal]:
                if not any(0.8 < scale / trial.scale < 1.25 for trial in entry.trials):
                    plan.append((entry, scale))
        trials = {entry.label: list(entry.trials) for entry in self.entries}
        for (entry, _), trial in zip(plan, self._run(plan)):
            trials[entry.label].append(trial)
        return {
            label: [(each.error, each.result.transmissions) for each in sorted(runs, key=_scale)]
            for label, runs in trials.items()
        }

    def _fixed(self) -> Iterator[Entry]:
        """Yield the policies whose order does not depend on a trial, the slowest first."""
        yield self._entry('deadband', 0, 'deadband')
        yield from (self._entry('dead_reckoning', order) for order in (2, 1))
        yield self._entry('bounded', self._settings.order, 'bounded')
        yield self._entry('uniform', 0, 'throttle with hold')

    def _entry(self, policy: str, order: int, label: str = '') -> Entry:
        settings = replace(self._settings, policy=policy, order=order)
        return Entry(label or f'{policy}, order {order}', settings)

    def _tune(self, entries: Sequence[Entry]) -> None:
        self.entries += entries
        plan = [(entry, 1.0) for entry in entries]
        while plan:
            for (entry, _), trial in zip(plan, self._run(plan)):
                entry.trials.append(trial)
            best = min((entry.tuned for entry in self.entries), key=_merit)
            for entry, _ in plan:
                entry.beaten = self._contest.is_slow and _is_beaten(entry.tuned, best)
            scales = [(e, e.next_scale(self._share)) for e, _ in plan if not e.beaten]
            plan = [(entry, scale) for entry, scale in scales if scale]

    def _run(self, plan: Sequence[tuple[Entry, float]]) -> list[Trial]:
        self._rounds += 1
        trials = self._run_all(self._contest.run, [(e.scaled(scale), scale) for e, scale in plan])
        return list(self._progress(trials, f'comparing, round {self._rounds}', len(plan)))


def _is_beaten(trial: Trial, best: Trial) -> bool:
    """A tighter setting only sends more. One that misses by far would need many times as much."""
    if trial.meets or trial is best:
        return False
    needs = trial.result.transmissions * math.sqrt(trial.error / max(1, best.error))
    return needs > best.result.transmissions


def _step(trial: Trial) -> float:
    """Return the factor on the scale that should bring the error to just under 1."""
    # Error grows as the tolerance does, or as the period to a power from 1 to order + 1.
    power = 1 + trial.settings.order / 2 if trial.settings.policy == 'uniform' else 1
    step = math.pow(max(trial.error * math.sqrt(CLOSE), 1e-9), -1 / power)
    return min(max(step, 1 / LONGEST_STEP), LONGEST_STEP)


def _between(good: Trial, bad: Trial) -> float:
    """Interpolate on log axes, but stay clear of both ends so that the bracket shrinks."""
    part = 0.5
    if good.error > 0 and bad.error < math.inf:
        part = min(max(math.log(good.error) / math.log(good.error / bad.error), 0.2), 0.8)
    return good.scale * math.pow(bad.scale / good.scale, part)


def _merit(trial: Trial) -> tuple[float, ...]:
    cost = cost_of_run(trial.result)
    return max(trial.error, 1), cost.packets, cost.udp_bytes


def _scale(trial: Trial) -> float:
    return trial.scale


def _sends_everything(trial: Trial) -> bool:
    return trial.result.transmissions >= trial.result.samples


def _only_heartbeats(trial: Trial) -> bool:
    beats = trial.result.duration / trial.settings.heartbeat
    return trial.result.transmissions <= CLOSE * beats + trial.settings.order + 2


def _scaled(tolerance: float, scale: float) -> float:
    value, unit = _rounded(tolerance * scale, 1e-30, 1e30), unit_of(tolerance)
    return Quantity(value, unit) if unit else value


def _rounded(value: float, low: float, high: float) -> float:
    return min(max(float(f'{value:.3g}'), low), high)
