"""Which of a stream's tolerances to widen, going by a rehearsal of it."""

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping

from apjsc_ros.offline.plan.choice import Choice
from apjsc_ros.offline.plan.rehearsal import Carried
from apjsc_ros.offline.simulation import Miss
from apjsc_ros.offline.survey import Field
from apjsc_ros.offline.tolerances import Tolerances, fields_by_channel, scaled, widest

SHORTFALL = 0.04  # below ``confidence``, at which a tolerance counts as one that is not kept
LONGEST_STEP = 5  # a factor on a tolerance; the errors at a much tighter one say little of it
NOTCH = 1.3  # a factor that leads to the next round number
THRIFT = (
    0.7  # bytes fall as about this power of the tolerance: 1/2 for a curve, 1 or more for noise
)
BLAMELESS = 0.01  # of a stream's bytes, put down to each field, so that all are widened in the end
CULPABLE = 0.25  # of the worst field's packets, from which another is widened with it

Step = tuple[str, str, float]  # a topic, a field and its next tolerance


def unkept(choice: Choice, run: Carried) -> list[tuple[Field, Miss]]:
    """Return the fields that are to blame, if the stream or one of its frames falls short."""
    settings = choice.settings
    if settings is None:
        return []
    allowed, worst = 1 - settings.confidence, dict[str, tuple[Field, Miss]]()
    is_short = run.result.within_tolerance < settings.confidence - SHORTFALL
    for channel, field in fields_by_channel(choice.fields, run.misses).items():
        miss = run.misses[channel]
        if miss.ratio > 1 and (is_short or miss.share > allowed + SHORTFALL):
            worst[field.name] = field, max(miss, worst.get(field.name, (field, miss))[1])
    return list(worst.values())


def to_be_kept(choice: Choice, run: Carried) -> Tolerances:
    """Return the wider tolerances that the link would have kept."""
    factors = [(field, min(miss.ratio, LONGEST_STEP)) for field, miss in unkept(choice, run)]
    return _wider(choice, factors)


def to_be_cheaper(choice: Choice, run: Carried) -> Tolerances:
    """Return wider tolerances for the fields that cause most packets."""
    shares = _shares(choice, run)
    least = CULPABLE * max(shares.values(), default=0)
    return _wider(choice, [(e, LONGEST_STEP / 2) for e in choice.fields if shares[e.name] >= least])


def ladder(choices: Mapping[str, Choice], runs: Mapping[str, Carried]) -> Iterator[Step]:
    """Yield steps up to the widest tolerances, each on the field that is likely to cost most."""
    queue = []
    for name, choice in choices.items():
        shares = _shares(choice, runs[name])
        for place, field in enumerate(choice.fields):
            cost = runs[name].udp_bytes * shares[field.name]
            queue.append((-cost, name, place, choice.tolerances[field.name]))
    heapq.heapify(queue)
    while queue:
        cost, name, place, tolerance = heapq.heappop(queue)
        field = choices[name].fields[place]
        if (wider := min(scaled(tolerance, NOTCH), widest(field, tolerance))) > tolerance:
            yield name, field.name, wider
            heapq.heappush(queue, (cost * (tolerance / wider) ** THRIFT, name, place, wider))


def _shares(choice: Choice, run: Carried) -> dict[str, float]:
    blame: Counter[str] = Counter()
    for channel, field in fields_by_channel(choice.fields, run.culprits).items():
        blame[field.name] += run.culprits[channel]
    total = max(1, run.culprits.total())
    return {e.name: BLAMELESS + blame[e.leader or e.name] / total for e in choice.fields}


def _wider(choice: Choice, factors: list[tuple[Field, float]]) -> Tolerances:
    now = choice.tolerances
    new = {e.name: min(scaled(now[e.name], f), widest(e, now[e.name])) for e, f in factors}
    return {name: tolerance for name, tolerance in new.items() if tolerance > now[name]}
