"""A serial device that carries frames, and that is opened again whenever it comes back."""

import contextlib
import errno
import grp
import os
import select
import termios
import threading
import time
from pathlib import Path
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.link.limits import BITS_PER_BYTE
from apjsc_ros.core.wire.framing import LONGEST_FRAME, Deframer, frame
from apjsc_ros.extras import install_command
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.node import PipelineNode

REOPEN_PAUSE = 0.5  # seconds
READ_SIZE = 4096
NOISE = 8 * LONGEST_FRAME  # bytes with no frame in them that are more than bad luck
HOLD_UP = 0.5  # seconds for which a sound modem may take nothing, as while it sends a long frame
DAMAGED, STALLED = 'dropped: damaged', 'dropped: port stalled'
FAILURES = (OSError, termios.error)


class Progress:
    """Tells a port that has stalled from one that is busy.

    The size of a driver's count of unsent bytes says little: cdc-acm counts a whole buffer, often
    of 1,280 bytes, for each write in flight. But every driver's count falls as frames leave.
    """

    def __init__(self, baud: int) -> None:
        self._patience = LONGEST_FRAME * BITS_PER_BYTE / baud + HOLD_UP
        self._waiting, self._moved = 0, 0.0

    def has_stalled(self, waiting: int, now: float) -> bool:
        """Take the count before a write. It should fall within the time of the longest frame."""
        stuck = 0 < self._waiting <= waiting
        if stuck and now - self._moved <= self._patience:
            return False
        self._moved = now  # after a stall too, as the port is then emptied
        return stuck

    def wrote(self, waiting: int) -> None:
        """Take the count after a write."""
        self._waiting = waiting


class SerialPort:
    """One thread may read while another writes.

    Attributes:
        problem: What is wrong and its cure, or ''. Each is logged once, when it begins.
    """

    def __init__(self, node: PipelineNode, device: str, baud: int) -> None:
        try:
            from serial import Serial
        except ImportError:
            raise InputError(f'link serial needs pyserial: {install_command("pyserial")}') from None
        self.problem = ''
        self._node, self._device, self._baud = node, Path(device).expanduser(), baud
        self._port: Any = Serial(baudrate=baud, timeout=0, exclusive=True)
        self._port.port = str(self._device)
        self._lock = threading.Lock()  # so that nothing is written while it opens or closes
        self._deframer, self._unframed = Deframer(), 0
        self._progress, self._reopening = Progress(baud), Interval()
        self._open()

    def read(self, timeout: float) -> list[bytes]:
        """Wait up to ``timeout`` seconds for bytes, and return the datagrams that they complete."""
        if not (self._port.is_open or self._open()):
            time.sleep(timeout)
            return []
        try:
            if not select.select([self._port], [], [], timeout)[0]:
                return []
            data = self._port.read(READ_SIZE)
        except FAILURES:
            self.close()  # at once, or the device would come back under another name
            self._report(f'serial.device {self._device} is gone: plug it in again')
            return []
        return self._deframe(data)

    def write(self, datagram: bytes) -> None:
        """Never waits. If the port has stopped sending or is full, what it holds makes way."""
        data, stalled = frame(datagram), False
        with self._lock, contextlib.suppress(*FAILURES):  # ``read`` notices a device that is gone
            if self._port.is_open:
                stalled = self._progress.has_stalled(self._port.out_waiting, time.monotonic())
                if stalled := stalled or not self._put(data):
                    self._port.reset_output_buffer()
                    self._put(data)
                self._progress.wrote(self._port.out_waiting)
        if stalled:
            with self._node.lock:
                self._node.drops[STALLED] += 1

    def close(self) -> None:
        with self._lock:
            with contextlib.suppress(*FAILURES):
                self._port.reset_output_buffer()  # or closing would wait for it
            with contextlib.suppress(*FAILURES):
                self._port.close()

    def _put(self, data: bytes) -> bool:
        try:  # pyserial's own write spins while the port is full
            return os.write(self._port.fileno(), data) == len(data)
        except BlockingIOError:
            return False

    def _open(self) -> bool:
        if not self._reopening.passed(REOPEN_PAUSE):
            return False
        try:
            with self._lock:
                self._port.open()
        except (*FAILURES, ValueError) as error:
            code = getattr(error, 'errno', None)
            if not (code == errno.ENOENT and 'is gone' in self.problem):
                self._report(f'serial.device {self._device} {self._explain(code, error)}')
            return False
        self.problem, self._unframed = '', 0
        self._node.get_logger().info(f'opened {self._device} at {self._baud} baud')
        return True

    def _explain(self, code: int | None, error: Exception) -> str:
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            return 'is not there: plug it in, or find its name with ls /dev/serial/by-id'
        if code in (errno.EACCES, errno.EPERM):
            cure = f'sudo usermod -aG {self._group()} $USER, and log in again'
            return f'may not be opened by this user: {cure}'
        if code in (errno.EBUSY, errno.EWOULDBLOCK):
            return f'is in use: stop the program that fuser -v {self._device} names'
        if isinstance(error, ValueError):
            return f'cannot run at {self._baud} baud: set serial.baud to a rate that it has'
        return f'does not work as a serial port ({error}): find one with ls /dev/serial/by-id'

    def _group(self) -> str:
        """Return the group that owns the device, which differs between distributions."""
        with contextlib.suppress(OSError, KeyError):
            if group := self._device.stat().st_gid:
                return grp.getgrgid(group).gr_name
        return 'dialout'

    def _deframe(self, data: bytes) -> list[bytes]:
        """Damage is a radio's lot, so it is counted, and logged only if nothing else comes."""
        datagrams = self._deframer.feed(data)
        if self._deframer.damaged != self._node.drops[DAMAGED]:
            with self._node.lock:
                self._node.drops[DAMAGED] = self._deframer.damaged
        self._unframed = 0 if datagrams else self._unframed + len(data)
        if datagrams:
            self.problem = ''
        elif self._unframed > NOISE:
            self._report(
                f'serial.device {self._device} gives only noise: check that the modem is '
                f'transparent, and set to serial.baud, {self._baud}'
            )
        return datagrams

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            self._node.get_logger().warning(problem)
