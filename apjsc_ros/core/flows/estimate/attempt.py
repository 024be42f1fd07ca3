"""One attempt to get one forecast to the base."""

from typing import NamedTuple

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.wire.forecast import Forecast


class Attempt(NamedTuple):
    """``origin_ns`` is the forecast's origin plus the record's age, on the clock of ``receipt``."""

    forecast: Forecast
    announcement: Announcement
    described: bool
    receipt: Receipt
    origin_ns: int

    @property
    def arrived(self) -> bool | None:
        """Whether the estimator got it and could use it, or None while that is not known."""
        announcement, receipt = self.announcement, self.receipt
        if receipt.arrived and not self.described:
            is_unknown = receipt.notes and receipt.is_unknown(announcement.tag)
            return announcement.confirmed and not is_unknown
        return receipt.arrived
