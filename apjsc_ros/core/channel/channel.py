"""One sender's packets on an emulated link, and the answers to them."""

from collections.abc import Callable

from apjsc_ros.core.channel.answers import Answers
from apjsc_ros.core.channel.medium import Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.wire.feedback import notes_alone


class Channel:
    """Carries packets to the far end, and its feedback back.

    Args:
        link: The settings of a medium of its own, or a medium that other senders may share.
        far_end: Takes each packet at its arrival and returns the estimator's feedback. Without
            it, the channel makes up what an estimator would answer.
    """

    def __init__(
        self,
        link: ChannelSettings | Medium,
        far_end: Callable[[bytes, int], bytes | None] | None = None,
    ) -> None:
        self.medium = link if isinstance(link, Medium) else Medium(link)
        self._answers, self._far_end = Answers(), far_end
        self._packets: list[bytes] = []
        self._acks: list[bytes] = []
        self._ready_ns: int | None = None  # since when those have waited for ``advance``

    @property
    def erased(self) -> int:
        return self.medium.erased

    @property
    def next_event_ns(self) -> int | None:
        return self.medium.next_event_ns if self._ready_ns is None else self._ready_ns

    def send(self, packet: bytes, now_ns: int) -> None:
        """Put a packet on the link. Raises PacketError if it has no header to answer by."""
        self._answers.check(packet)
        self.medium.carry(packet, now_ns, self._on_packet, self._on_erasure)

    def send_back(self, ack: bytes | None, now_ns: int) -> None:
        if ack:
            self.medium.carry(ack, now_ns, self._on_ack, back=True)

    def advance(self, now_ns: int) -> tuple[list[bytes], list[bytes]]:
        """Return the packets that have reached the far end, and the ACKs that are back."""
        self.medium.advance(now_ns)
        ready = self._packets, self._acks
        self._packets, self._acks, self._ready_ns = [], [], None
        return ready

    @property
    def _link_answers(self) -> bool:
        return self.medium.settings.feedback == 'link'

    def _on_packet(self, packet: bytes, now_ns: int) -> None:
        self._keep(self._packets, packet, now_ns)
        ack = self._far_end(packet, now_ns) if self._far_end else None
        if self._link_answers or not self._far_end:
            notes = ack and notes_alone(ack)
            self.send_back(self._answers.arrived(packet, now_ns, always=self._link_answers), now_ns)
            ack = notes
        self.send_back(ack, now_ns)

    def _on_erasure(self, packet: bytes, now_ns: int) -> None:
        if self._link_answers:
            self.send_back(self._answers.lost(packet, now_ns), now_ns)

    def _on_ack(self, ack: bytes, now_ns: int) -> None:
        self._keep(self._acks, ack, now_ns)

    def _keep(self, ready: list[bytes], datagram: bytes, now_ns: int) -> None:
        ready.append(datagram)
        if self._ready_ns is None:
            self._ready_ns = now_ns
