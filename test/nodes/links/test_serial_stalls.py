"""When a port counts as stalled, on models of Linux's drivers and a clock that the tests set."""

import os
import socket
from collections import deque
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest
import rclpy
from rclpy.signals import SignalHandlerOptions

from apjsc_ros.core.wire.framing import Deframer
from apjsc_ros.nodes.links import serial_port
from apjsc_ros.nodes.links.serial_port import STALLED, SerialPort
from apjsc_ros.nodes.runtime.node import PipelineNode

pytest.importorskip('serial')


class Uart:
    """Stands where pyserial's port does. It sends ``rate`` bytes a second, and counts the rest."""

    def __init__(self, baud, ends):
        self.rate, self.now, self.is_open = baud / 10, 1000.0, False
        self.sent, self._held = bytearray(), deque()
        self._near, self._far = ends

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def fileno(self):
        return self._near.fileno()

    def writes(self):
        with suppress(BlockingIOError):
            self._held.append(bytearray(self._far.recv(4096)))
        return self._held

    @property
    def out_waiting(self):
        return sum(map(len, self.writes()))

    def reset_output_buffer(self):
        self.writes().clear()

    def wait(self, seconds):
        self.now += seconds
        for _ in range(round(seconds * self.rate)):
            if not (writes := self.writes()):
                break
            self.sent.append(writes[0].pop(0))
            if not writes[0]:
                writes.popleft()


class CdcAcm(Uart):
    """Counts a whole buffer, of 20 USB packets, for each write until its last byte has gone."""

    @property
    def out_waiting(self):
        return 20 * 64 * len(self.writes())


@pytest.fixture(scope='module')
def node():
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = PipelineNode(f'stalls{os.getpid()}')
    yield node
    node.destroy_node()
    rclpy.shutdown()


@pytest.fixture(params=[Uart, CdcAcm])
def plug(request, node, monkeypatch):
    """Opens a port on the driver, and returns both."""

    def plug(baud):
        ends = socket.socketpair(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        driver = request.param(baud, map(stack.enter_context, ends))
        monkeypatch.setattr('serial.Serial', lambda **_: driver)
        monkeypatch.setattr(serial_port, 'time', SimpleNamespace(monotonic=lambda: driver.now))
        return stack.enter_context(closing(SerialPort(node, 'modem', baud))), driver

    node.drops.clear()
    with ExitStack() as stack:
        yield plug


@pytest.mark.parametrize(
    ('baud', 'size', 'pauses'),
    [
        (57_600, 250, [0] * 9 + [1]),  # answers to a fleet, all at once
        (57_600, 30, [60] * 2),  # a long silence after each frame
        (9600, 90, [0] + [0.1] * 50),  # busy for seconds, and never empty
        (1200, 250, [0.5, 1.5, 0.1, 7]),  # one frame takes 2.1 s
    ],
)
def test_a_busy_port_loses_nothing(node, plug, baud, size, pauses):
    port, driver = plug(baud)
    datagrams = [b'%*d' % (size, n) for n in range(len(pauses))]
    for datagram, pause in zip(datagrams, pauses):
        port.write(datagram)
        driver.wait(pause)
    driver.wait(1)
    assert Deframer().feed(bytes(driver.sent)) == datagrams
    assert node.drops[STALLED] == 0


@pytest.mark.parametrize(('steps', 'stalls'), [(4, 0), (7, 1), (30, 4)])
def test_a_port_that_stops_keeps_only_its_last_moments(node, plug, steps, stalls):
    """At 57,600 baud it is given 0.54 s, so each sixth frame finds it stalled."""
    port, driver = plug(57_600)
    datagrams, driver.rate = [b'%d' % n for n in range(steps)], 0
    for datagram in datagrams:
        port.write(datagram)
        driver.wait(0.1)
    driver.rate = 5760
    driver.wait(0.1)
    assert Deframer().feed(bytes(driver.sent)) == datagrams[6 * stalls :]
    assert node.drops[STALLED] == stalls
