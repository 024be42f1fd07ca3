"""A command's delay on a link that telemetry fills, against the idle link."""

import random
import struct
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.channel.medium import Handler, Medium
from apjsc_ros.core.ends.commander import Commander
from apjsc_ros.core.link.limits import BITS_PER_BYTE, Line
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND, message_layout
from apjsc_ros.core.wire import framing, overhead, seal
from apjsc_ros.core.wire.description import Order
from benchmarks.narrow import ROBOT
from benchmarks.narrow_trial import CLOCK_OFFSET, Signal, inputs_of, load_signals
from benchmarks.radio import Radio
from benchmarks.table import print_table
from benchmarks.trials import bound_of

FROM_NS, TO_NS = 10 * SECOND, 50 * SECOND
TICK_NS = 1_000_000
DELAY = 0.03  # seconds, each way over UDP
IMAGE = 20_000  # bytes that do not compress, every second
HEADER = ['Link', 'Commands', 'Telemetry', 'Link used', 'Idle, ms', 'Median, ms']
HEADER += ['19 in 20, ms', 'Most added, ms', "A packet's time, ms", 'Arrived']


class Link(NamedTuple):
    name: str
    rate: int  # bytes a second
    kind: str


class Load(NamedTuple):
    """``spacing`` draws the seconds until the next command."""

    name: str
    order: Order
    spacing: Callable[[random.Random], float]


class Outcome(NamedTuple):
    delays: dict[int, float]  # in milliseconds, by the command's number
    sent: int
    used: float  # the share of the rate
    packet_ms: float  # of the robot's largest


LINKS = [
    Link('A bottleneck of 2,000 B/s each way', 2000, 'bottleneck'),
    Link('A budget of 2,000 B/s', 2000, 'budget'),
    Link('A half-duplex line of 19,200 bit/s', 1920, 'line'),
    Link('A half-duplex line of 57,600 bit/s', 5760, 'line'),
]
VELOCITY = Order(lifespan_ms=500, replaces=True)
LOADS = [
    Load('Goals', Order(lifespan_ms=10_000), lambda generator: generator.uniform(0.5, 1.5)),
    Load('Velocities, 5 Hz', VELOCITY, lambda generator: 0.2),
    Load('Velocities, 10 Hz', VELOCITY, lambda generator: 0.1),
]


def run(recordings: Path) -> None:
    if missing := {each.file for each in ROBOT if not (recordings / each.file).exists()}:
        print(f'Skipped: there is no {", ".join(sorted(missing))}.\n')
        return
    print(
        'In simulation, with the overhead of a key and no loss. Goals come about once a second. '
        'Telemetry is the three streams of `narrow`, alone or with an '
        f'image of {IMAGE:,} bytes a second. Each command is compared with the same one on the '
        "idle link. A packet's time is that of the robot's largest, at the link's rate.\n"
    )
    signals = load_signals(recordings, ROBOT)
    print_table(
        HEADER, (row for link in LINKS for load in LOADS for row in rows(link, load, signals))
    )


def rows(link: Link, load: Load, signals: Sequence[Signal]) -> list[list[str]]:
    idle, table = Trial(link, load, (), False).run(), []
    for name, images in ('Estimates', False), ('And images', True):
        full = Trial(link, load, signals, images).run()
        delays = list(full.delays.values())
        added = max(
            full.delays[n] - idle.delays[n] for n in full.delays.keys() & idle.delays.keys()
        )
        times = median(idle.delays.values()), median(delays), bound_of(delays, 0.95)
        cells = [f'{each:.0f}' for each in (*times, added, full.packet_ms)]
        arrived = f'{len(delays)} of {full.sent}'
        table.append([link.name, load.name, name, f'{full.used:.0%}', *cells, arrived])
    return table


class _Air:
    """A half-duplex line, with as much of a Medium's face as a trial uses."""

    def __init__(self, rate: int) -> None:
        self._radio = Radio(rate * BITS_PER_BYTE)
        self._flying: deque[tuple[Handler, bytes]] = deque()

    def carry(self, datagram: bytes, now_ns: int, on_arrival: Handler, *, back: bool) -> None:
        self._radio.write('', datagram + bytes(framing.OVERHEAD), now_ns)
        self._flying.append((on_arrival, datagram))

    def advance(self, now_ns: int) -> None:
        for _ in self._radio.heard(now_ns):
            on_arrival, datagram = self._flying.popleft()
            on_arrival(datagram, now_ns)


class Trial:
    def __init__(self, link: Link, load: Load, signals: Sequence[Signal], images: bool) -> None:
        self._link, self._load, self._signals = link, load, signals
        is_line = link.kind == 'line'
        self._carrier = framing.OVERHEAD if is_line else overhead.UDP
        bottleneck = ChannelSettings(delay=DELAY, rate=link.rate * (link.kind == 'bottleneck'))
        self._medium = _Air(link.rate) if is_line else Medium(bottleneck)
        self._sender = sender = Sender(
            max_bytes_per_second=link.rate * (link.kind == 'budget'),
            line=Line(link.rate) if is_line else None,
            header_bytes=self._carrier + seal.OVERHEAD,
            answer_header_bytes=self._carrier + seal.ANSWER_OVERHEAD,
            seed=0,
        )
        sender.listen(lambda description: None, self._obey)
        sender.invite('')
        self._streams = [
            sender.add_stream(name, layout, Settings(policy='bounded', tolerance=tolerance))
            for name, layout, _, tolerance, _ in signals
        ]
        camera = '/image', message_layout('sensor_msgs/msg/Image'), Settings(delivery='latest')
        self._camera = sender.add_stream(*camera) if images else None
        if self._camera:
            self._camera.is_bulk = True
        self._receiver, self._commander = Receiver(), Commander(0)
        self._command = self._commander.open('', 'go', 'a/msg/Go', load.order, CLOCK_OFFSET)
        self._sent_ns: list[int] = []
        self._delays: dict[int, float] = {}
        self._now_ns = self._bytes = self._largest = 0

    def run(self) -> Outcome:
        inputs, generator, due_ns = deque(inputs_of(self._signals)), random.Random(0), FROM_NS
        for self._now_ns in range(0, TO_NS + SECOND, TICK_NS):
            now_ns = self._now_ns
            self._medium.advance(now_ns)
            while inputs and inputs[0][0] <= now_ns:
                time_ns, number, values = inputs.popleft()
                self._streams[number].update(time_ns, values, self._signals[number].held)
            if self._camera and now_ns % SECOND == 0:
                self._camera.update(now_ns, (), (random.Random(now_ns).randbytes(IMAGE),))
            if due_ns <= now_ns < TO_NS:
                due_ns += round(self._load.spacing(generator) * SECOND)
                data = struct.pack(
                    '<I2d32x', len(self._sent_ns), generator.random(), generator.random()
                )
                self._sent_ns.append(now_ns)
                self._command.offer(data, now_ns + CLOCK_OFFSET)
            self._commander.poll(now_ns + CLOCK_OFFSET)
            if (poll_ns := self._sender.next_poll_ns) is not None and poll_ns <= now_ns:
                for packet in self._sender.poll(now_ns):
                    self._send(packet, back=False)
        used = self._bytes * SECOND / (TO_NS - FROM_NS) / self._link.rate
        return Outcome(
            self._delays, len(self._sent_ns), used, 1000 * self._largest / self._link.rate
        )

    def _send(self, packet: bytes, back: bool = True) -> None:
        datagram = packet + bytes(seal.ANSWER_OVERHEAD if back else seal.OVERHEAD)
        if FROM_NS <= self._now_ns < TO_NS and not (back and self._link.kind == 'bottleneck'):
            self._bytes += (size := len(datagram) + self._carrier)
            self._largest = max(self._largest, size * (not back))
        arrive = self._at_robot if back else self._at_base
        self._medium.carry(datagram, self._now_ns, lambda *_: arrive(packet), back=back)

    def _at_robot(self, packet: bytes) -> None:
        self._sender.acknowledge(packet, self._now_ns)

    def _at_base(self, packet: bytes) -> None:
        now_ns = self._now_ns + CLOCK_OFFSET
        is_answer = self._commander.receive('robot', '', packet, self._send, now_ns)
        if not is_answer and (feedback := self._receiver.receive(packet, now_ns)):
            self._send(feedback)

    def _obey(self, track) -> None:
        if not track.is_empty:
            number = int.from_bytes(track.payload[:4], 'little')
            self._delays[number] = (self._now_ns - self._sent_ns[number]) / TICK_NS
