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
HELPS = 0.7  # of its misses; with more left, the errors grow with the tolerance, so it is undone
NOTCH = 1.3  # a factor that leads to the next round number
THRIFT = (
    0.7  # bytes fall as about this power of the tolerance: 1/2 for a curve, 1 or more for noise
)
BLAMELESS = 0.01  # of a stream's bytes, put down to each field, so that all are widened in the end
CULPABLE = 0.25  # of the worst field's packets, from which another is widened with it

Step = tuple[str, str, float]  # a topic, a field and its next tolerance


def misses(choice: Choice, run: Carried) -> dict[str, Miss]:
    """Return how each field fares, going by its worst channel."""
    worst: dict[str, Miss] = {}
    for channel, field in fields_by_channel(choice.fields, run.misses).items():
        worst[field.name] = max(run.misses[channel], worst.get(field.name, run.misses[channel]))
    return worst


def unkept(choice: Choice, run: Carried) -> dict[str, Miss]:
    """Return the fields that fall short, alone or with the others that could be widened."""
    if choice.settings is None:
        return {}
    allowed = 1 - choice.settings.confidence + SHORTFALL
    found = {name: each for name, each in misses(choice, run).items() if each.ratio > 1}
    together = sum(each.share for name, each in found.items() if not is_widest(choice, name))
    is_short = min(together, 1 - (run.settled or 0)) > allowed
    return {name: each for name, each in found.items() if is_short or each.share > allowed}


def is_widest(choice: Choice, name: str) -> bool:
    field, tolerance = next(e for e in choice.fields if e.name == name), choice.tolerances[name]
    return widest(field, tolerance) == tolerance


class Widener:
    """Widens the fields of one stream that the link does not keep, for as long as that helps."""

    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self._before: dict[str, tuple[float, Miss]] = {}  # of those that were just widened
        self._futile: set[str] = set()

    def step(self, run: Carried) -> Tolerances:
        """Return the tolerances to change."""
        choice, now = self._choice, unkept(self._choice, run)
        undone = {
            name: tolerance
            for name, (tolerance, miss) in self._before.items()
            if name in now and now[name].share > HELPS * miss.share and miss.ratio < LONGEST_STEP
        }
        self._futile.update(undone)
        fields = (e for e in choice.fields if e.name in now and e.name not in self._futile)
        wider = _wider(choice, [(e, min(now[e.name].ratio, LONGEST_STEP)) for e in fields])
        self._before = {name: (choice.tolerances[name], now[name]) for name in wider}
        return undone | wider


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
