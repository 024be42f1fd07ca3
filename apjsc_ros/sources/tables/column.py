"""One column of a table, as its first rows show it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_moment, is_number, parse_moment, parse_number


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    named: bool
    cells: Sequence[str]  # those of the first rows that are not empty
    mark: str  # the decimal mark
    unit: str  # from the rows of units below the header

    @cached_property
    def numeric(self) -> bool:
        return 2 * sum(is_number(cell, self.mark) for cell in self.cells) >= len(self.cells)

    @cached_property
    def whole(self) -> bool:
        """Whether it holds whole numbers from 0, however written, apart from a few bad cells."""
        if self.holds_moments or len(self.readings) <= 0.9 * len(self.cells):
            return False
        return all(each >= 0 and each.is_integer() for each in self.readings)

    @cached_property
    def holds_moments(self) -> bool:
        return 2 * sum(map(is_moment, self.cells[:9])) > len(self.cells[:9])

    @property
    def time_rank(self) -> int:
        rank = names.time_rank(self.name)
        return min(rank, names.MENTIONS_TIME) if self.holds_moments else rank

    @cached_property
    def readings(self) -> list[float]:
        parse = parse_moment if self.holds_moments else partial(parse_number, mark=self.mark)
        readings: list[float] = []
        for cell in self.cells:
            with suppress(ValueError):
                readings.append(parse(cell))
        return list(filter(math.isfinite, readings))

    @property
    def steps(self) -> list[float]:
        return [after - before for before, after in pairwise(self.readings)]

    @property
    def signs(self) -> list[int]:
        return [(step > 0) - (step < 0) for step in self.steps]

    @property
    def advances(self) -> bool:
        signs = self.signs
        return signs.count(1) > 2 * signs.count(-1)

    @property
    def usual_step(self) -> float:
        """The median of its steps upwards."""
        steps = sorted(step for step in self.steps if step > 0)
        return steps[len(steps) // 2] if steps else 0.0
