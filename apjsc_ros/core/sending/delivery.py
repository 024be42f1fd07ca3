"""Getting a stream's newest forecast to the far end."""

from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.sending.recovery import Announcement, OutgoingForecast
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.forecast import Forecast


class Delivery:
    """Hands forecasts to the outbox, and says what the feedback on them calls for."""

    def __init__(self, name: str, outbox: Outbox) -> None:
        self.forecast: Forecast | None = None  # the newest
        self.outgoing: OutgoingForecast | None = None  # the same, as bytes on their way
        self._former: Forecast | None = None
        self._name, self._outbox, self._recovery = name, outbox, outbox.recovery

    @property
    def is_lost(self) -> bool:
        """Whether the newest forecast has not left yet, or is known not to have arrived."""
        return self.outgoing is not None and (self.outgoing.lost or self.outgoing.sequence is None)

    @property
    def believed(self) -> Forecast | None:
        """The forecast that the estimator has, as far as the sender can tell."""
        return self._former if self.is_lost else self.forecast

    @property
    def is_refused(self) -> bool:
        """Whether the estimator lacks the description, and nothing is about to bring it."""
        refused = self.outgoing is not None and self.outgoing.announcement.refused
        return refused and self._name not in self._outbox.waiting

    @property
    def is_open(self) -> bool:
        """Whether another attempt is needed, or may yet turn out to be."""
        recovery, outgoing = self._recovery, self.outgoing
        if recovery.heard_ns is not None and recovery.deadline_ns < float('inf'):
            return True
        return outgoing is not None and (outgoing.needs_retry or outgoing.announcement.refused)

    def needs_retry(self, now_ns: int) -> bool:
        outgoing = self.outgoing
        return outgoing is not None and outgoing.needs_retry and now_ns >= self._recovery.retry_ns

    def send(self, forecast: Forecast, announcement: Announcement, stamp_ns: int) -> None:
        self._former, self.forecast = self.believed, forecast
        self.outgoing = OutgoingForecast(announcement, coding.encode(forecast), stamp_ns)
        self._outbox.waiting[self._name] = self.outgoing

    def resend(self) -> None:
        assert self.outgoing is not None
        self.outgoing.needs_retry = False
        self._outbox.waiting[self._name] = self.outgoing
