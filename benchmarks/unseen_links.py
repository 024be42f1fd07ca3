"""The held-out signals over a lossy link, and behind a bottleneck."""

import math
from collections.abc import Sequence
from functools import partial
from statistics import median, quantiles
from typing import NamedTuple

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.wire import overhead
from apjsc_ros.offline.workers import Runner
from benchmarks import narrow_trial, rivals, trials
from benchmarks.narrow_trial import LINK, Figures, Signal
from benchmarks.packets import Case
from benchmarks.table import print_table
from benchmarks.trials import Outcome

SECONDS, SAMPLES, SEED = 30, 3000, 0
PRESET = 'lte'
MATCH = 0.1  # share by which a rival's packets may differ, and still count as "as many"
NARROWING = 0.5  # the bottleneck's rate, as a share of what `bounded` sends without it
FILL = 0.9  # of the bottleneck, for the throttle: the rest lets its queue drain


class Excerpt(NamedTuple):
    """The start of a case."""

    name: str
    tolerance: float
    samples: list[Sample]

    @classmethod
    def of(cls, case: Case) -> 'Excerpt':
        end_ns = case.samples[0].stamp_ns + SECONDS * SECOND
        samples = [each for each in case.samples[:SAMPLES] if each.stamp_ns <= end_ns]
        return cls(case.name, case.tolerance, samples)

    @property
    def seconds(self) -> float:
        return (self.samples[-1].stamp_ns - self.samples[0].stamp_ns) / SECOND

    @property
    def settling(self) -> float:
        """In proportion to the length, since some cases end within the usual time."""
        return trials.SETTLING * self.seconds / SECONDS

    @property
    def signal(self) -> Signal:
        first = self.samples[0]
        timed = [(each.stamp_ns - first.stamp_ns, each.values) for each in self.samples]
        return Signal(f'/{self.name}', first.layout, first.held, self.tolerance, timed)


def print_tables(runner: Runner, cases: Sequence[Case]) -> None:
    jobs = [(Excerpt.of(case),) for case in cases]
    print(
        f'The first {SECONDS} s or {SAMPLES:,} samples of each case, with one seed, measured after '
        f'the first third. On `{PRESET}`, with the rivals tuned to the packets of `bounded`:\n'
    )
    _print_lossy(runner(PRESET, _lossy, jobs))
    print(f'Behind {NARROWING:.0%} of the rate that `bounded` takes on a wide link; medians:\n')
    _print_narrow(runner('narrow', _narrow, jobs))


def _lossy(excerpt: Excerpt) -> tuple[Outcome, Outcome, Outcome]:
    case = excerpt.samples, excerpt.tolerance, PRESET
    ours = trials.trial(*case, SEED, settling=excerpt.settling)
    terms = ours.packets, [SEED], excerpt.settling
    return ours, rivals.dead_reckoning(*case, *terms)[0], rivals.throttle(*case, *terms)


def _print_lossy(measured: Sequence[Sequence[Outcome]]) -> None:
    ours, rows = [each[0] for each in measured], []
    for name, outcomes in zip(('`bounded`', 'Dead reckoning', 'Throttle'), zip(*measured)):
        low, middle, _ = quantiles((each.share for each in outcomes), method='inclusive')
        ratios = [theirs.packets / our.packets for theirs, our in zip(outcomes, ours)]
        fewer, more = sum(r < 1 - MATCH for r in ratios), sum(r > 1 + MATCH for r in ratios)
        counts = [_standing(outcomes, ours), f'{fewer} / {more}']
        rows.append([name, f'{middle:.1%}', f'{low:.1%}', *counts])
    header = ['Rule', 'Share kept, median', 'Lowest quartile', 'Cases above / below `bounded`']
    print_table([*header, f'Cases with over {MATCH:.0%} fewer / more packets'], rows)


def _narrow(excerpt: Excerpt) -> tuple[Figures, Figures, Figures]:
    """Return `bounded` on the wide link, then `bounded` and the throttle behind the bottleneck."""
    window = excerpt.settling, excerpt.seconds
    run = partial(narrow_trial.trial, [excerpt.signal], seed=SEED, window=window)

    def throttled(period: float, rate: float = 0) -> Figures:
        rule = {'order': 0, 'period': period, 'heartbeat': max(1, 2 * period)}
        return run(LINK | {'rate': rate}, policy='uniform', channel_aware=False, **rule)

    wide = run(LINK)
    rate = NARROWING * wide.sent
    size = overhead.UDP + 10 + 4 * len(excerpt.samples[0].values)  # a guess, which a run corrects
    guess = max(size / rate, excerpt.seconds / len(excerpt.samples))
    period = guess * throttled(guess).sent / (FILL * rate)
    return wide, run(LINK | {'rate': rate}), throttled(period, rate)


def _print_narrow(measured: Sequence[Sequence[Figures]]) -> None:
    wide, ours, throttle = zip(*measured)
    named = {
        '`bounded`, not told the rate': ours,
        'Throttle, told the rate': throttle,
        '`bounded`, without the bottleneck': wide,
    }
    rows = (
        [
            name,
            f'{median(each.share for each in runs):.1%}',
            f'{median(each.bound for each in runs):.1f}',
            f'{median(each.wait for each in runs):.2f}',
            f'{median(each.sent / (NARROWING * free.sent) for each, free in zip(runs, wide)):.0%}',
            _standing(runs, ours),
            sum(math.isinf(each.bound) for each in runs),
        ]
        for name, runs in named.items()
    )
    header = ['Rule', 'Share kept', 'Nine in ten within, tolerances', 'Wait, s']
    header += ['Sent, of the rate', 'Cases above / below the first row']
    print_table([*header, 'Cases with no estimate at over a tenth of the inputs'], rows)
    rates = sorted(NARROWING * each.sent for each in wide)
    print(f'Rates: {rates[0]:,.0f} to {rates[-1]:,.0f} B/s, median {median(rates):,.0f}.\n')


def _standing(theirs: Sequence[Outcome | Figures], ours: Sequence[Outcome | Figures]) -> str:
    """Return in how many cases they keep a greater share, and in how many a smaller one."""
    leads = [their.share - our.share for their, our in zip(theirs, ours)]
    return f'{sum(lead > 0 for lead in leads)} / {sum(lead < 0 for lead in leads)}'
