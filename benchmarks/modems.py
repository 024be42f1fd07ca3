"""Models of radio modems, which stand where a ``Radio`` does. None was checked against hardware."""

import heapq
import math
import random
from collections import deque
from collections.abc import Iterator
from itertools import count

from apjsc_ros.core.signal.layout import SECOND
from benchmarks.radio import Burst, Radio

STATIONS = 'robot', 'base'
PIECE = 16  # bytes that a host's UART hands over at once
TICK = 16_000  # nanoseconds, in which a SiK radio reckons


class Pair(Radio):
    """Two modems, each with a serial port and a buffer. What does not fit the buffer is lost.

    Args:
        loss: The chance that a packet is lost in the air.

    Attributes:
        bytes_per_second: The rate of each serial port.
    """

    def __init__(self, baud: int, buffer: int, loss: float, seed: int) -> None:
        super().__init__(baud)
        self._byte_ns = round(SECOND / self.bytes_per_second)
        self._buffer, self._loss, self._chance = buffer, loss, random.Random(seed).random
        self._wires: dict[str, deque[tuple[int, int]]] = {name: deque() for name in STATIONS}
        self._buffers = {name: bytearray() for name in STATIONS}
        self._written_ns = dict.fromkeys(STATIONS, 0)  # when its last byte is in its modem
        self._passed_ns = dict.fromkeys(STATIONS, 0)  # and when that is out of the other
        self._pieces: list[tuple[int, str, bytes]] = []

    @property
    def next_ns(self) -> float:
        return min(self._wakes_ns(), self._pieces[0][0] if self._pieces else math.inf)

    def write(self, station: str, data: bytes, now_ns: int) -> None:
        self._run(now_ns)
        queued = len(self._fill(station, now_ns)) + len(self._wires[station])
        start_ns = max(now_ns, self._written_ns[station])
        self._wires[station] += zip(count(start_ns + self._byte_ns, self._byte_ns), data)
        self._written_ns[station] = start_ns + len(data) * self._byte_ns
        self.log.append(Burst(station, data, now_ns, self._written_ns[station], queued))

    def heard(self, now_ns: int) -> Iterator[tuple[str, bytes]]:
        self._run(now_ns)
        while self._pieces and self._pieces[0][0] <= now_ns:
            yield heapq.heappop(self._pieces)[1:]

    def _wakes_ns(self) -> float:
        """Return when a modem next has something to do."""
        raise NotImplementedError

    def _act(self, now_ns: int) -> None:
        raise NotImplementedError

    def _run(self, until_ns: int) -> None:
        while (now_ns := self._wakes_ns()) <= until_ns:
            self._act(int(now_ns))

    def _fill(self, station: str, now_ns: int) -> bytearray:
        """Return a modem's buffer, with what has come down the wire by now."""
        wire, buffer = self._wires[station], self._buffers[station]
        while wire and wire[0][0] <= now_ns:
            buffer.append(wire.popleft()[1])
        del buffer[self._buffer :]
        return buffer

    def _take(self, station: str, size: int) -> bytes:
        packet = bytes(self._buffers[station][:size])
        del self._buffers[station][:size]
        return packet

    def _deliver(self, station: str, packet: bytes, end_ns: int) -> bool:
        """Pass a packet out of the other modem's port, unless it is lost."""
        if self._chance() < self._loss:
            return False
        for start in range(0, len(packet), PIECE):
            piece = packet[start : start + PIECE]
            end_ns = max(end_ns, self._passed_ns[station]) + len(piece) * self._byte_ns
            self._passed_ns[station] = end_ns
            heapq.heappush(self._pieces, (end_ns, station, piece))
        return True


class Sik(Pair):
    """Two SiK radios in step, with the factory's settings. The figures are the firmware's.

    They own windows of time in turn. The owner sends until it has nothing, and then gives the rest
    of the window to the other with an empty packet. Once that has nothing either, both wait for the
    next window. Left out: hopping, error correction, and the radios' own reports.

    Args:
        mavlink: Whether they look for MAVLink messages, to send each in one packet.
    """

    def __init__(
        self, mavlink: bool = True, max_window_ms: int = 131, loss: float = 0, seed: int = 0
    ) -> None:
        super().__init__(57_600, 1850, loss, seed)
        self._mavlink, self._air_byte_ns = mavlink, 9 * TICK  # AIR_SPEED is 64 kbit/s
        self._latency_ns, self._silence_ns = 157 * TICK, 260 * TICK  # of a packet; between windows
        self._window_ns = min(7140, 62 * max_window_ms) * TICK  # at most three full packets
        self._longest = min(250, (self._window_ns - self._latency_ns) // self._air_byte_ns)
        self._awaited = dict.fromkeys(STATIONS, (0, 0))  # a message's size, and until when
        self._turns: Iterator[int] = iter(())
        self._turn_ns = math.inf

    def write(self, station: str, data: bytes, now_ns: int) -> None:
        if not self.log:
            self._turns, self._turn_ns = self._windows(now_ns), now_ns
        super().write(station, data, now_ns)

    def _wakes_ns(self) -> float:
        return self._turn_ns

    def _act(self, now_ns: int) -> None:
        self._turn_ns = next(self._turns)

    def _windows(self, first_ns: int) -> Iterator[int]:
        """Yield each time at which a radio may send, and send when it has come."""
        for number, now_ns in enumerate(count(first_ns, self._window_ns + self._silence_ns)):
            end_ns, turns = now_ns + self._window_ns, deque(STATIONS[:: -1 if number % 2 else 1])
            while (
                turns and (room := (end_ns - now_ns - self._latency_ns) // self._air_byte_ns) > 17
            ):
                yield now_ns
                station, room = turns[0], min(room - 3, self._longest)
                packet = self._take(station, self._ready(station, room, now_ns))
                now_ns += self._latency_ns + (len(packet) + 2) * self._air_byte_ns
                arrived = self._deliver(station, packet, now_ns)
                if packet:
                    now_ns += self._latency_ns  # the pause between one radio's packets
                elif arrived:
                    turns.popleft()
                else:
                    break

    def _ready(self, station: str, room: int, now_ns: int) -> int:
        """Return how many bytes go now. None, while what looks like a message is not whole."""
        data = self._fill(station, now_ns)[:room]
        if not (self._mavlink and data):
            return len(data)
        size, until_ns = self._awaited[station]
        if size > len(data) and now_ns <= until_ns:
            return 0
        self._awaited[station] = 0, 0
        if size:
            return min(size, len(data))
        for start in range(len(data)):
            if size := self._message_size(data[start : start + 3]):
                if not start and size <= len(data):
                    return size
                self._awaited[station] = size, now_ns + size * 10 * TICK
                return start
        return len(data)

    def _message_size(self, head: bytearray) -> int:
        """Return the size of the MAVLink message that starts so, or 0 if the radio sees none."""
        if head[0] not in (0xFD, 0xFE):
            return 0
        if len(head) == 1:
            return 2  # it waits for the length
        if head[1] + 25 > self._longest:
            return 0
        is_signed = len(head) > 2 and head[2] & 1
        return head[1] + (8 if head[0] == 0xFE else 25 if is_signed else 12)


class PacketModems(Pair):
    """Each sends once it has a full packet, or its port has been idle for three bytes' time.

    Args:
        air_rate: Bits a second in the air.
        size: The most bytes in a packet.
        preamble: What a packet costs in the air besides, in bytes.
        listens: Whether each waits for the other to end. If not, packets that meet are both lost.
    """

    def __init__(
        self,
        baud: int,
        air_rate: int,
        *,
        size: int,
        preamble: int,
        buffer: int,
        listens: bool,
        loss: float = 0,
        seed: int = 0,
    ) -> None:
        super().__init__(baud, buffer, loss, seed)
        self._air_rate, self._size = air_rate, size
        self._preamble, self._listens = preamble, listens
        self._sending: dict[str, tuple[int, bytes]] = {}  # until when, and what is left of it
        self._free_ns = dict.fromkeys(STATIONS, 0)

    def _wakes_ns(self) -> float:
        return min(map(self._due_ns, STATIONS))

    def _due_ns(self, station: str) -> float:
        if station in self._sending:
            return self._sending[station][0]
        wire, held = self._wires[station], len(self._buffers[station])
        if not (wire or held) or (self._listens and self._sending):
            return math.inf
        if held >= self._size:
            return self._free_ns[station]
        if held + len(wire) >= self._size:
            return max(self._free_ns[station], wire[self._size - held - 1][0])
        return max(self._free_ns[station], self._written_ns[station] + 3 * self._byte_ns)

    def _act(self, now_ns: int) -> None:
        station = min(STATIONS, key=self._due_ns)
        if station in self._sending:
            self._deliver(station, self._sending.pop(station)[1], now_ns)
            self._free_ns.update(dict.fromkeys(STATIONS if self._listens else [station], now_ns))
            return
        self._fill(station, now_ns)
        packet = self._take(station, self._size)
        end_ns = now_ns + 8 * (self._preamble + len(packet)) * SECOND // self._air_rate
        self._sending[station] = end_ns, packet
        if len(self._sending) > 1:
            self._sending = {name: (end, b'') for name, (end, _) in self._sending.items()}


def e32(baud: int = 9600, air_rate: int = 2400, loss: float = 0, seed: int = 0) -> PacketModems:
    """Ebyte's LoRa modems. The preamble is a guess: LoRa's own, with its header, is 20 symbols."""
    return PacketModems(
        baud, air_rate, size=58, preamble=20, buffer=512, listens=False, loss=loss, seed=seed
    )


def xbee(baud: int = 9600, size: int = 100, loss: float = 0, seed: int = 0) -> PacketModems:
    """Digi's 802.15.4 modems. The preamble, of 2 ms, stands for headers, backing off and an ACK."""
    return PacketModems(
        baud, 250_000, size=size, preamble=64, buffer=202, listens=True, loss=loss, seed=seed
    )
