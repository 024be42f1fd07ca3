"""Trying settings quickly, on excerpts of a long recording."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.offline.plan.choice import Choice, carried
from apjsc_ros.offline.plan.rehearsal import Rehearsal, Stage
from apjsc_ros.offline.replay import Progress
from apjsc_ros.offline.tape import Tape, write_tape

STRETCHES = 4  # spread over the recording, so that one manoeuvre does not decide
SHORTEST = 8 * SECOND  # of a stretch, in which a predictor has learned most of what it will
SAMPLES = 3000  # in all stretches together, where that is longer; they tell 1% of misses from 5%
WORTHWHILE = 0.6  # of the recording; longer excerpts would save less than the last run costs


class Trials:
    """Rehearses what is carried under the budget ``cap``, and never the same thing twice."""

    def __init__(self, stage: Stage, names: list[str], cap: float, progress: Progress) -> None:
        self._whole, self._cap, self._progress = stage, cap, progress
        self._stage = _excerpt(stage, names)
        self._duration = stage.duration or _span_ns(stage.tapes.values())[1] / SECOND
        self._known: dict[object, Rehearsal] = {}

    def run(self, choices: Mapping[str, Choice], is_bounded: bool = True) -> Rehearsal:
        """What streams would take shows only with no budget and no bottleneck."""
        if is_bounded:
            return self._rehearse(self._stage, choices, self._cap)
        channel = replace(self._stage.channel, rate=0)
        return self._rehearse(self._stage._replace(channel=channel), choices, 0)

    def run_whole(self, choices: Mapping[str, Choice]) -> Rehearsal:
        return self._rehearse(self._whole, choices, self._cap)

    def rates(self, run: Rehearsal) -> dict[str, float]:
        """Return each stream's bytes a second. A burst in an excerpt is spread over the whole."""
        whole, stage = self._whole, self._stage
        shown = {
            name: stage.tapes[name].samples / whole.tapes[name].samples for name in run.streams
        }
        part = stage.duration / self._duration if stage.stretch_ns else 1
        return {name: run.rate(name) * min(1, part / share) for name, share in shown.items()}

    def load(self, run: Rehearsal) -> float:
        return sum(self.rates(run).values())

    def _rehearse(self, stage: Stage, choices: Mapping[str, Choice], cap: float) -> Rehearsal:
        streams = {n: each for n, each in carried(choices).items() if n in stage.tapes}
        key = stage.stretch_ns, stage.channel, cap, *streams.items()
        if key not in self._known:
            self._known[key] = stage.rehearse(streams, self._progress, max_bytes_per_second=cap)
        return self._known[key]


def _span_ns(tapes: Collection[Tape]) -> tuple[int, int]:
    """Return their start and their length."""
    start_ns = min((each.start_ns for each in tapes), default=0)
    return start_ns, max((each.end_ns for each in tapes), default=0) - start_ns


def _excerpt(stage: Stage, names: list[str]) -> Stage:
    """Return a stage of those topics for a part of the time, or else the stage as it is."""
    tapes = {name: stage.tapes[name] for name in names}
    start_ns, length_ns = _span_ns(tapes.values())
    total = max(1, sum(each.samples for each in tapes.values()))
    stretch_ns = max(SHORTEST, length_ns * SAMPLES // total // STRETCHES)
    if STRETCHES * stretch_ns > WORTHWHILE * length_ns:
        return stage
    spacing_ns = length_ns // STRETCHES

    def spliced(tape: Tape) -> Iterator[tuple[int, Sample]]:
        for time_ns, sample in tape.read():
            # Each stretch is the middle of its part of the recording.
            part, into_ns = divmod(time_ns - start_ns - (spacing_ns - stretch_ns) // 2, spacing_ns)
            if into_ns < stretch_ns and 0 <= part < STRETCHES:
                cut_ns = part * (spacing_ns - stretch_ns)
                moved = sample._replace(stamp_ns=sample.stamp_ns - cut_ns)
                yield part * stretch_ns + into_ns, moved

    parts = {name: write_tape(e.path.with_suffix('.part'), spliced(e)) for name, e in tapes.items()}
    return stage._replace(
        tapes={name: each for name, each in parts.items() if each.samples},
        duration=STRETCHES * stretch_ns / SECOND,
        stretch_ns=stretch_ns,
    )
