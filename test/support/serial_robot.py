"""The whole robot in memory, with frames on an emulated serial radio between its two ends.

``PYTHONPATH=test python -m support.serial_robot`` prints the figures of docs/serial.md.
"""

import heapq

from apjsc_ros.core.link.limits import Line
from apjsc_ros.core.wire import framing
from benchmarks.radio import Radio
from benchmarks.serial_line import NOISE
from benchmarks.table import print_table
from support.judge import Judge
from support.rig import ns
from support.whole_robot import WholeRobot


class SerialRobot(WholeRobot):
    def __init__(self, radio, **sender):
        self.radio = radio
        self._deframers = {'robot': framing.Deframer(), 'base': framing.Deframer()}
        line = Line(radio.bytes_per_second)
        super().__init__(line=line, header_bytes=framing.OVERHEAD, **sender)
        self.base_clock = lambda time_ns: time_ns + ns(3600)

    def _send(self, script, time_ns, handler, data):
        station = 'robot' if handler == self._receive else 'base'
        self.radio.write(station, framing.frame(data), time_ns)
        event = self.radio.log[-1].end_ns, next(self._order), self._hear, None
        heapq.heappush(self._events, event)

    def _hear(self, _, time_ns):
        for station, data in self.radio.heard(time_ns):
            for datagram in self._deframers[station].feed(data):
                (self._receive if station == 'robot' else self._acknowledge)(datagram, time_ns)


def row(noise, cap, seconds=30):
    radio = Radio(57_600, *NOISE[noise])
    robot = SerialRobot(radio, max_bytes_per_second=cap)
    assert any(robot.run(0.5).is_complete for _ in range(60))
    complete = robot.seconds
    robot.run(3).judge = Judge()
    start = len(radio.log)
    shares = robot.run(seconds).judge.shares()
    spent = sum(len(burst.data) for burst in radio.log[start:]) / seconds
    worst = min(share for items in shares.values() for share in items.values())
    return noise, cap, complete, f'{spent:.0f}', f'{worst:.1%}'


if __name__ == '__main__':
    header = ['Line', 'Cap', 'Complete after (s)', 'Bytes a second', 'Worst item']
    print_table(header, (row(noise, cap) for noise in NOISE for cap in (0, 2000)))
