"""Making the estimates fit a budget, and giving what they leave to scans and maps."""

import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from apjsc_ros.core.link.budget import BULK_LIMIT
from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, MAX_MESSAGE
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.messages.delivery import LATCHED, MAP, heavy_kind, is_bulk
from apjsc_ros.offline.plan.choice import Choice, carried
from apjsc_ros.offline.plan.rehearsal import Rehearsal
from apjsc_ros.offline.plan.trials import Trials
from apjsc_ros.offline.plan.widening import Step, ladder
from apjsc_ros.offline.tape import Tape
from apjsc_ros.offline.tolerances import round_up

FILL = 0.75  # of a budget on average; above that the sampler widens tolerances by itself
USED = 0.6  # of a budget, from which tighter tolerances are not worth another trial
STRAINED = 0.1  # of the forecasts, which the sampler may have had to widen
BURSTY = 0.4  # of a budget, below which that was for a burst, and is no reason to widen the others
STARVED = 0.7  # of its inputs kept, below which a stream is hardly worth its bytes
NEARLY = 1.15  # times the bytes of the widest tolerances, which is as good as those
PROBES = 5  # trials, each of which halves the stretch of the ladder that is left
HEARTBEAT_BYTES = 100
SLOWEST_HEARTBEAT = 20.0
OLDEST_SCAN = 5.0  # seconds; half of what a tf buffer keeps, so that RViz can still place it
OLDEST_MAP = 60.0  # seconds that someone will wait for a map
IN_PIECES = 1.5  # times its bytes, which a message takes in the small pieces of a tight budget
SIZES = 20  # messages, spread over the recording, of which the largest counts

_VITAL = re.compile(r'/(TFMessage|Odometry|Pose\w*|NavSatFix|BatteryState)$')  # the last to go


def competing(choices: Mapping[str, Choice]) -> dict[str, Choice]:
    """What is latched goes once, and scans and their like take only what is left."""
    return {
        name: each
        for name, each in choices.items()
        if each.settings and each.reason != LATCHED and not is_bulk(each.listing.type)
    }


def slow_heartbeats(choices: Mapping[str, Choice], room: float) -> None:
    """They get a quarter of the budget at most."""
    streams = carried(choices)
    heartbeat = min(round_up(max(1, 4 * len(streams) * HEARTBEAT_BYTES / room)), SLOWEST_HEARTBEAT)
    for name, settings in streams.items():
        choices[name].settings = replace(settings, heartbeat=heartbeat)


def fit_budget(choices: Mapping[str, Choice], trials: Trials, room: float) -> None:
    """Find the tightest tolerances that fit, and leave out what does not fit at the widest."""
    first = {name: each.tolerances for name, each in choices.items()}

    def climb(steps: list[Step]) -> Rehearsal:
        wanted = {name: dict(each) for name, each in first.items()}
        for name, field, tolerance in steps:
            wanted[name][field] = tolerance
        for name, each in choices.items():
            each.retune(wanted[name])
        return trials.run(choices)

    def use(run: Rehearsal) -> float:
        return trials.load(run) / room

    if not _overflows(run := climb([]), use(run)):
        return
    steps = list(ladder({name: choices[name] for name in run.streams}, run.streams))
    if _overflows(run := climb(steps), use(run)):
        _leave_out(choices, trials, room)
        steps = [each for each in steps if choices[each[0]].settings]
    # Where even the widest strain the sampler, the other fields need not pay for that.
    as_good = min(FILL, NEARLY * use(climb(steps)))

    def is_enough(run: Rehearsal) -> bool:
        return use(run) <= as_good or not _is_full(run, use(run))

    if is_enough(climb([])):
        return
    full, enough = 0, len(steps)
    for _ in range(PROBES):
        if (middle := (full + enough) // 2) == full:
            break
        if not is_enough(run := climb(steps[:middle])):
            full = middle
            continue
        enough = middle
        if use(run) >= max(USED, as_good):
            break
    climb(steps[:enough])


def _is_full(run: Rehearsal, use: float) -> bool:
    """Say whether wider tolerances are called for. ``use`` is a share of the budget."""
    streams = run.streams.values()
    is_strained = sum(e.widened for e in streams) > STRAINED * sum(e.packets for e in streams)
    return use > FILL or (is_strained and use > BURSTY)


def _overflows(run: Rehearsal, use: float) -> bool:
    """A very small budget starves its streams before it is full, since a packet is much of it."""
    is_starved = any(
        (each.result.within_tolerance if each.settled is None else each.settled) < STARVED
        and each.result.cause in (Cause.BUDGET.value, Cause.RATE.value)
        for each in run.streams.values()
    )
    return _is_full(run, use) or (is_starved and use > BURSTY)


def _leave_out(choices: Mapping[str, Choice], trials: Trials, room: float) -> None:
    """Keep what fits at the present tolerances: the vital first, and then the cheap."""
    costs = trials.rates(trials.run(choices, is_bounded=False))
    order = sorted(costs, key=lambda n: (not _VITAL.search(choices[n].listing.type), costs[n]))

    def fitting(allowed: float) -> list[str]:
        kept: list[str] = []
        for name in order:
            if costs[name] <= allowed:
                kept.append(name)
                allowed -= costs[name]
        return kept or [min(order, key=costs.__getitem__)]

    def rehearse(names: list[str]) -> tuple[Rehearsal, float]:
        run = trials.run({name: each for name, each in choices.items() if name in names})
        return run, trials.load(run) / room

    kept = fitting(FILL * room)
    if len(kept) < len(order):  # under a budget streams share more packets, and so cost less
        more = fitting(FILL * sum(costs[name] for name in kept) / max(rehearse(kept)[1], 0.01))
        if set(more) > set(kept) and not _overflows(*rehearse(more)):
            kept = more
    for name in order:
        if name not in kept:
            choices[name].leave_out(
                f'it does not fit: even its widest tolerances take {costs[name]:,.0f} B/s, '
                'which the budget lacks'
                if choices[name].fields
                else f'it does not fit: it takes {costs[name]:,.0f} B/s, which the budget lacks'
            )


def share_the_rest(
    choices: Mapping[str, Choice], tapes: Mapping[str, Tape], spare: float, duration: float
) -> None:
    """Leave out the scans, maps, paths and markers that ``spare`` bytes a second make too old."""
    needs = {}
    for name, choice in choices.items():
        if choice.settings and choice.is_optional:
            size, packed = _largest(tapes[name])
            is_lasting = heavy_kind(choice.listing.type) == MAP or choice.listing.latched
            period = OLDEST_MAP if is_lasting else max(OLDEST_SCAN, duration / tapes[name].samples)
            needs[name] = IN_PIECES * packed / period
            if size > MAX_MESSAGE or packed > MAX_COMPRESSED:
                choice.leave_out(f'a message of {size / 1e6:.1f} MB is more than a sampler carries')
                del needs[name]
    for name in sorted(needs, key=needs.__getitem__):
        if needs[name] <= spare or len(carried(choices)) == 1:
            spare -= needs[name]
            continue
        choices[name].leave_out(
            f'it does not fit: it needs {needs[name]:,.0f} B/s, and the budget has '
            f'{max(0, spare):,.0f} left'
        )


def spare_of(room: float, load: float) -> float:
    return BULK_LIMIT * room - load if room else float('inf')


def _largest(tape: Tape) -> tuple[int, int]:
    """Return the bytes of a large message, as it is and compressed."""
    some = islice(tape.read(), 0, None, 1 + tape.samples // SIZES)
    payloads = (each.held[0] for _, each in some)
    return max((len(e), len(zlib.compress(e))) for e in payloads if isinstance(e, bytes))
