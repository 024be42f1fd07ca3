"""The link as frames on a serial port, for radio modems over which DDS cannot run."""

import contextlib
import threading
from collections.abc import Hashable, Iterable
from functools import partial

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.link.limits import BITS_PER_BYTE, Line, least_rate
from apjsc_ros.core.wire import framing, seal
from apjsc_ros.nodes.links.base import Acknowledge, Downlink, Receive, Uplink
from apjsc_ros.nodes.links.sealing import Gate, load_sealer, overheads, protection
from apjsc_ros.nodes.links.serial_port import SerialPort
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import EstimatorSettings, LinkSettings, SamplerSettings


def _line(settings: LinkSettings, least: int = 0) -> Line:
    """Refuse a line that carries less than ``least`` bytes a second."""
    name, rate = 'serial.baud', settings.serial_baud
    if 0 < settings.serial_air_rate < rate:
        name, rate = 'serial.air_rate', settings.serial_air_rate
    if rate < (bits := BITS_PER_BYTE * least):
        raise InputError(f'{name} must be at least {bits} bit/s on this link, not {rate}')
    return Line(rate / BITS_PER_BYTE)


def _open(node: PipelineNode, settings: LinkSettings) -> SerialPort:
    if not settings.serial_device:
        raise InputError('link serial needs serial.device, such as /dev/ttyUSB0')
    return SerialPort(node, settings.serial_device, settings.serial_baud)


class SerialUplink(Uplink):
    """The sampler's end. A thread of its own keeps the port open and waits for feedback."""

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        settings: SamplerSettings,
        acknowledge: Acknowledge,
    ) -> None:
        self._node, self._inputs, self._acknowledge = node, inputs, acknowledge
        self.overhead, self.answer_overhead = overheads(settings, framing.OVERHEAD)
        self.line = _line(settings, least_rate(self.overhead))
        self._sealer = load_sealer(node, settings)
        self.protection = protection(self._sealer is not None, settings.encrypt)
        self._port = _open(node, settings)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        if settings.max_bytes_per_second > (most := self.line.bytes_per_second):
            node.get_logger().info(f'max_bytes_per_second is {most:g}, all that the line carries')

    @property
    def problem(self) -> str:
        return self._port.problem

    @property
    def trusted(self) -> bool:
        """Anyone with the same kind of modem can send on its channel, so only a key counts."""
        return self._sealer is not None

    def start(self) -> None:
        self._thread.start()

    def send(self, packet: bytes) -> None:
        self._port.write(self._sealer.seal(packet) if self._sealer else packet)

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2 * STEP)

    def _listen(self) -> None:
        with contextlib.closing(self._port):
            while not self._closed.is_set():
                for datagram in filter(framing.is_answer, self._port.read(STEP)):
                    with self._node.link_input():
                        if feedback := self._own(datagram):
                            self._acknowledge(feedback)
                    self._inputs.wake()

    def _own(self, answer: bytes) -> bytes | None:
        """Return the packet in a datagram from the base, unless it is for another robot."""
        if self._sealer is None:
            return None if answer[0] in seal.FROM_BASE else answer
        try:
            return self._sealer.open(answer)
        except PacketError:
            return None


class SerialDownlink(Downlink):
    """The estimator's end. Only their keys tell the robots on one channel apart."""

    def __init__(self, node: PipelineNode, settings: EstimatorSettings, receive: Receive) -> None:
        self._node, self.line = node, _line(settings)
        self.overhead, self.answer_overhead = overheads(settings, framing.OVERHEAD)
        self._gate = Gate(node, settings, receive)
        self._port = _open(node, settings)

    @property
    def unencrypted(self) -> str:
        return self._gate.unencrypted

    def protections(self, namespaces: Iterable[str]) -> dict[str, str]:
        return self._gate.protections(namespaces)

    def step(self, timeout: float) -> None:
        self._gate.refresh()
        # Of a backlog only each sampler's last packet is answered, which reports on the others too.
        answers: dict[Hashable, bytes] = {}

        def keep(datagram: bytes, sampler: Hashable, answer: bytes) -> None:
            answers[sampler] = framing.in_reply_to(datagram, answer)

        for datagram in self._port.read(timeout):
            if not framing.is_answer(datagram):
                with self._node.link_input():
                    self._gate.take(datagram, 'serial', self._port.write, partial(keep, datagram))
        for answer in answers.values():
            self._port.write(answer)
        self.problem = self._port.problem

    def close(self) -> None:
        self._port.close()
