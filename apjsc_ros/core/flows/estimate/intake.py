"""From the samples that a caller offers to those that a policy works on."""

from collections.abc import Sequence

from apjsc_ros.core.flows.estimate.input_period import InputPeriod
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.domains import Linearizer
from apjsc_ros.core.signal.layout import Held, Layout
from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.units import LATITUDE_BAND, latitude_channel


class Intake:
    """Has the newest sample, with quaternions kept on one side and angles unwrapped.

    Attributes:
        gap_ns: From the stamp before, or 0 if there was none.
        latitude: For which a tolerance in metres is worked out.
    """

    def __init__(self) -> None:
        self.stamp_ns, self.gap_ns, self.has_stamp = 0, 0, False
        self.held: Held = ()
        self.period, self.latitude = InputPeriod(), 0.0

    def configure(self, layout: Layout, settings: Settings) -> None:
        self.linearizer, self.layout = Linearizer(settings.domains(layout)), layout
        self.values: list[float] = []
        self.period.configure(settings)
        in_metres = settings.tolerances(layout, 0) != settings.tolerances(layout, 60)
        self._latitude_channel = latitude_channel(layout) if in_metres else None

    def has_left_latitude(self, values: Sequence[float]) -> bool:
        latitude = self.latitude if (channel := self._latitude_channel) is None else values[channel]
        if has_left := abs(latitude - self.latitude) > LATITUDE_BAND and abs(latitude) <= 90:
            self.latitude = latitude
        return has_left

    def take(self, stamp_ns: int, offered: Sequence[float], held: Held) -> bool:
        """Return whether it needs a new description, whatever the policy says."""
        self.gap_ns = stamp_ns - self.stamp_ns if self.has_stamp else 0
        self.period.add(self.gap_ns)
        values = list(offered) if type(offered) is list else list(map(float, offered))
        if any(domains := self.linearizer.domains):
            self.linearizer.apply(values)
        if self.layout.rotations:
            values = align(values, self.values or values, self.layout.rotations)
        changed = held != self.held or self.linearizer.domains is not domains
        self.stamp_ns, self.values, self.held, self.has_stamp = stamp_ns, values, held, True
        return changed
