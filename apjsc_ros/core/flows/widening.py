"""Widening tolerances, where the link cannot carry those that were set."""

import math

from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.forecast import MAX_WIDENING

REVIEW = SECOND // 2  # a few packets even on a slow link, and less than a manoeuvre
FULL, ROOMY, IDLE = 0.8, 0.65, 0.35  # shares of the link's time, of which pacing leaves a tenth
OCTAVE = 4  # steps
# The share of inputs at which a stream may be outside while it waits for the link. One that looks
# ahead makes the best of a full link, and a wider tolerance would only leave some of it unused.
STRAIN, PATIENT_STRAIN = 0.05, 0.7
RELIEF = 0.7  # of that, below which the tolerance narrows again


class Widening:
    """Rises while the link is full and that hurts, and falls once there is room."""

    def __init__(self, link: Connection) -> None:
        self._pace, self._flows = link.pace, link.scheduler.flows
        self._steps, self._lowest = 0, 1.0  # the priority that gets all of those
        self._review_ns, self._busy_ns = -math.inf, 0.0
        self._inputs, self._patient, self._strain = 0, 0, 0.0  # since then

    def steps(self, priority: float) -> int:
        """Return the quarters of an octave for a stream. Twice the priority gets half as many."""
        return round(self._steps * min(1, self._lowest / priority))

    def note_outside(self, inputs: int, patient: bool) -> None:
        """Hear that a stream has waited for so many inputs, and has left its tolerance."""
        self._strain += inputs / (PATIENT_STRAIN if patient else STRAIN)

    def note_input(self, patient: bool) -> None:
        self._inputs += 1
        self._patient += patient

    def review(self, now_ns: int) -> None:
        if (elapsed_ns := now_ns - self._review_ns) >= REVIEW:
            change = self._change((self._pace.busy_ns - self._busy_ns) / elapsed_ns)
            self._steps = min(MAX_WIDENING, max(0, self._steps + change))
            if self._steps:
                self._lowest = min((each.priority for each in self._flows if each.name), default=1)
            self._review_ns, self._busy_ns = now_ns, self._pace.busy_ns
            self._inputs, self._patient, self._strain = 0, 0, 0.0

    def _change(self, load: float) -> int:
        strain = self._strain / max(1, self._inputs)
        if load < ROOMY:
            return -max(2, self._steps // OCTAVE) if load < IDLE else -1
        if strain > 1:
            return min(OCTAVE, math.ceil(math.log2(strain))) if load > FULL else 0
        return -(strain < RELIEF and 2 * self._patient > self._inputs)
