"""From the values that a caller offers to those that a policy works on."""

from collections.abc import Sequence

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.domains import Linearizer
from apjsc_ros.core.signal.layout import Layout
from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.units import LATITUDE_BAND, latitude_channel


class Intake:
    """Keeps quaternions on one side and angles unwrapped.

    Attributes:
        values: The last sample, as the policy has it.
    """

    def __init__(self, layout: Layout, settings: Settings, latitude: float) -> None:
        self.values: list[float] = []
        self.linearizer = Linearizer(settings.domains(layout))
        self._rotations, self._latitude = layout.rotations, latitude
        self.in_metres = settings.tolerances(layout, 0) != settings.tolerances(layout, 60)
        self._latitude_channel = latitude_channel(layout) if self.in_metres else None

    def new_latitude(self, values: Sequence[float]) -> float | None:
        """Return the latitude if a tolerance in metres has to be worked out again for it."""
        if self._latitude_channel is None:
            return None
        latitude = values[self._latitude_channel]
        moved = abs(latitude) <= 90 and abs(latitude - self._latitude) > LATITUDE_BAND
        return latitude if moved else None

    def take(self, offered: Sequence[float]) -> list[float]:
        values = list(offered) if type(offered) is list else list(map(float, offered))
        if any(self.linearizer.domains):
            self.linearizer.apply(values)
        if self._rotations:
            values = align(values, self.values or values, self._rotations)
        self.values = values
        return values
