"""A Sender and a Receiver, joined in memory by frames on an emulated radio."""

import math

from apjsc_ros import Receiver, Sender
from apjsc_ros.core.link.limits import BITS_PER_BYTE, Line
from apjsc_ros.core.wire import framing
from apjsc_ros.offline.simulation import CLOCK_OFFSET
from benchmarks.radio import Radio

MOST_EVENTS = 100_000  # between two inputs


class SerialEnds:
    """The receiver's clock is an hour ahead.

    Args:
        air_rate: As ``serial.air_rate``, with the radio's own rate as ``serial.baud``.
        cobs: Whether the robot sends the frames of the first releases.
    """

    def __init__(
        self,
        radio: Radio,
        seed: int = 0,
        max_bytes_per_second: float = 0,
        *,
        air_rate: float = math.inf,
        cobs: bool = False,
    ) -> None:
        rate = min(radio.bytes_per_second, air_rate / BITS_PER_BYTE)
        self._kind = framing.Stuffed if cobs else bytes
        self.radio, self.receiver, self.now_ns = radio, Receiver(), 0
        self.sender = Sender(
            max_bytes_per_second=max_bytes_per_second,
            header_bytes=framing.OVERHEAD,
            line=Line(rate),
            seed=seed,
        )
        self.at_base, self.at_robot = framing.Deframer(), framing.Deframer()

    def estimate(self, name: str) -> list[float] | None:
        estimate = self.receiver.estimate(name, self.now_ns + CLOCK_OFFSET)
        return estimate and estimate.values

    def poll(self) -> None:
        for packet in self.sender.poll(self.now_ns):
            self.radio.write('robot', framing.frame(self._kind(packet)), self.now_ns)

    def advance(self, until_ns: int) -> None:
        """Play the radio's events and the sender's timers, each at its time."""
        for _ in range(MOST_EVENTS):
            timer_ns = self.sender.next_poll_ns
            next_ns = min(self.radio.next_ns, math.inf if timer_ns is None else timer_ns)
            if next_ns >= until_ns:
                self.now_ns = until_ns
                return
            self.now_ns = max(self.now_ns, int(next_ns))
            self._hear()
            self.poll()
        raise RuntimeError('the sender keeps asking to be called')

    def _hear(self) -> None:
        for station, data in self.radio.heard(self.now_ns):
            if station == 'base':
                for feedback in self.at_robot.feed(data):
                    self.sender.acknowledge(feedback, self.now_ns)
                continue
            for packet in self.at_base.feed(data):
                if feedback := self.receiver.receive(packet, self.now_ns + CLOCK_OFFSET):
                    answer = framing.in_reply_to(packet, feedback)
                    self.radio.write('base', framing.frame(answer), self.now_ns)
