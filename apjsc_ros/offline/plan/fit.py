"""Widening tolerances until the link can keep them, and until they fit its budget.

Each stream is tried alone at ever wider tolerances, which gives it a ladder of costs. The plan then
goes down whichever ladder saves most, a rung at a time.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.messages.delivery import LATCHED, heavy_kind
from apjsc_ros.messages.markers import has_markers
from apjsc_ros.offline.plan.choice import Choice, carried
from apjsc_ros.offline.plan.meter import MOST_BINS, Meter
from apjsc_ros.offline.plan.rehearsal import Stage
from apjsc_ros.offline.replay import Progress
from apjsc_ros.offline.tape import LONG
from apjsc_ros.offline.tolerances import round_up, scaled
from apjsc_ros.offline.workers import every_core

RUNGS = 5
STEP, LONGEST_STEP = 2.5, 5  # factors on a tolerance
GAIN = 0.85  # a rung that leaves more of the bytes than this is not worth its error
FILL = 0.7  # of the cap on average, which leaves room for manoeuvres
BINDING = 0.05  # of the time, for which the streams may want more than the cap
SHORTFALL = 0.04  # below ``confidence``, at which a tolerance counts as one that is not kept
HEARTBEAT_BYTES = 100
SLOWEST_HEARTBEAT = 20.0


class Rung(NamedTuple):
    settings: Settings
    rate: float  # bytes a second
    rates: NDArray[np.float64]  # the same, at evenly spaced times


def fit(choices: dict[str, Choice], stage: Stage, cap: float, progress: Progress) -> None:
    """Change the settings in ``choices``, and leave out what cannot fit."""
    streams = carried(choices)
    # A bottleneck is a cap too. What a stream wants shows only on a link without it.
    cap = min(filter(None, (cap, stage.channel.rate)), default=0)
    stage = stage._replace(channel=replace(stage.channel, rate=0))
    if not cap and stage.channel == ChannelSettings(feedback='estimator', seed=stage.channel.seed):
        return
    if cap:  # heartbeats get a quarter of it at most
        heartbeat = round_up(max(1, 4 * len(streams) * HEARTBEAT_BYTES / cap))
        for name, settings in streams.items():
            choices[name].settings = replace(settings, heartbeat=min(heartbeat, SLOWEST_HEARTBEAT))
    streams = {name: each for name, each in carried(choices).items() if _competes(choices[name])}
    enough = FILL * cap / max(1, 3 * len(streams)) or math.inf
    jobs = [(stage, name, settings, enough) for name, settings in streams.items()]
    with every_core(len(jobs) > 1 and sum(t.samples for t in stage.tapes.values()) > LONG) as run:
        climbed = list(progress(run(ladder, jobs), 'fitting', len(jobs)))
    ladders: dict[str, list[Rung]] = dict(zip(streams, climbed))
    allowed = FILL * cap or math.inf
    while len(ladders) > 1 and sum(each[-1].rate for each in ladders.values()) > allowed:
        name = max(ladders, key=lambda name: ladders[name][-1].rate)
        choices[name].settings = None
        least = ladders.pop(name)[-1].rate
        choices[name].reason = f'it takes at least {least:,.0f} B/s, which the budget lacks'
    while cap and not _fits([each[0] for each in ladders.values()], cap):
        if not (longer := [each for each in ladders.values() if len(each) > 1]):
            break
        del max(longer, key=_saving)[0]
    for name, rungs in ladders.items():
        choices[name].settings = rungs[0].settings


def ladder(stage: Stage, name: str, settings: Settings, enough: float) -> list[Rung]:
    """Return settings that the link can keep, each cheaper than the last, down to ``enough``."""
    rungs: list[Rung] = []
    for _ in range(RUNGS):
        run = stage.rehearse({name: settings})
        result, rung = run.streams[name].result, Rung(settings, run.rate(), _spread(run.meter))
        kept = result.within_tolerance >= settings.confidence - SHORTFALL
        # No tolerance makes up for an estimate that is missing, nor for a command's steps.
        widen = not kept and settings.policy == 'bounded' and result.error_bound_ratio < math.inf
        if not widen and (not rungs or rung.rate < GAIN * rungs[-1].rate):
            rungs.append(rung)
        if not settings.fields or (not widen and rung.rate <= enough):
            break
        step = min(LONGEST_STEP, max(1.5, result.error_bound_ratio)) if widen else STEP
        settings = _widened(settings, run.streams[name].culprits, step)
    return rungs or [rung]


def _competes(choice: Choice) -> bool:
    """What is latched goes once. Scans and their like get what is left, as no budget has room."""
    kind = choice.listing.type
    return not (choice.reason == LATCHED or heavy_kind(kind) or has_markers(kind))


def _spread(meter: Meter) -> NDArray[np.float64]:
    rates = np.array([each.total() for each in meter.bins]) / meter.bin_seconds
    return np.asarray(rates[np.arange(MOST_BINS) * len(rates) // MOST_BINS])


def _fits(rungs: list[Rung], cap: float) -> bool:
    total = sum((each.rates for each in rungs), np.zeros(MOST_BINS))
    return bool(total.mean() <= FILL * cap and np.mean(total > cap) <= BINDING)


def _saving(rungs: list[Rung]) -> float:
    return rungs[0].rate - rungs[1].rate


def _widened(settings: Settings, culprits: Counter[str], factor: float) -> Settings:
    """Widen the fields that cause most packets."""
    entry, blame = Selection(settings.fields).entry, Counter[int | None]()
    for channel, count in culprits.items():
        blame[entry(channel)] += count
    assert isinstance(settings.tolerance, tuple)
    least = max((blame[index] for index in range(len(settings.tolerance))), default=0) / 4
    tolerances = [
        scaled(tolerance, factor) if blame[index] >= least else tolerance
        for index, tolerance in enumerate(settings.tolerance)
    ]
    return replace(settings, tolerance=tolerances)
