"""What has been handed to the link, and what is known of its fate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from apjsc_ros.core.signal.layout import Held
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast


@dataclass(slots=True)
class Announcement:
    """A description on its way. It rides on the stream's packets until it is known to be there."""

    description: Description
    tag: int
    data: bytes
    confirmed: bool = False
    packets: int = 0  # that have built on it
    copies: int = 0  # sent, and not known to be lost
    sent_ns: int = 0  # of the last copy
    refused: bool = False  # the estimator said that it lacks it


@dataclass(slots=True)
class OutgoingForecast:
    """A forecast on its way, as bytes."""

    announcement: Announcement
    data: bytes
    sequence: int | None = None  # of its last attempt
    arrived: bool = False
    lost: bool = False  # it is certain that the last attempt did not arrive
    needs_retry: bool = False  # the last attempt is lost, or overdue


@dataclass(slots=True)
class SentPacket:
    """One packet: its forecasts, and for each whether the description went along."""

    sequence: int
    wants_feedback: bool
    sent_ns: int
    forecasts: list[tuple[OutgoingForecast, bool]] = field(default_factory=list)
    vouched: Sequence[Announcement] = ()  # by a keep-alive
    arrived: bool | None = None
    overdue: bool = False  # its answer should have come
    unknown: Collection[int] = ()  # the tags in it that the estimator lacked
    delay_ns: int | None = None  # one way, if it was answered itself
    skew_ns: int = 0  # by which a serial line takes longer over it than over its answer

    @property
    def has_failed(self) -> bool:
        return self.arrived is False or (self.arrived is None and self.overdue)


class Transmission(NamedTuple):
    """One attempt at one forecast.

    Attributes:
        origin_ns: The forecast's origin plus the record's age, on the clock of ``packet``.
    """

    forecast: Forecast
    announcement: Announcement
    described: bool
    packet: SentPacket
    origin_ns: int

    @property
    def held(self) -> Held:
        return self.announcement.description.held

    @property
    def arrived(self) -> bool | None:
        """Whether the estimator got it and could use it, or None while that is not known."""
        if self.packet.arrived and not self.described:
            return self.announcement.confirmed and self.announcement.tag not in self.packet.unknown
        return self.packet.arrived
