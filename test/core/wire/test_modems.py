"""Frames through the models of modems, and that the models do what their modems are said to."""

import math
import random
from functools import partial
from statistics import fmean

import pytest

from apjsc_ros import Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.framing import Deframer, Stuffed, frame
from apjsc_ros.offline.link import CLOCK_OFFSET
from benchmarks.modems import Sik, e32, xbee
from benchmarks.serial_ends import SerialEnds

MS = SECOND // 1000


def carry(modems, writes):
    """Return when each piece came, from whom, and its bytes. A write is (time, station, bytes)."""
    pieces = []
    for now_ns, station, data in [*writes, (writes[-1][0] + 5 * SECOND, 'robot', b'')]:
        while (next_ns := modems.next_ns) <= now_ns:
            pieces += [(next_ns, *piece) for piece in modems.heard(next_ns)]
        modems.write(station, data, now_ns)
    return pieces


def received(pieces, station='robot'):
    return b''.join(data for _, sender, data in pieces if sender == station)


def delays_ms(modems, kind):
    """Return how long each of 200 random datagrams takes, each on an idle link."""
    generator, deframer = random.Random(0), Deframer()
    sent = {generator.randbytes(40): n * SECOND for n in range(200)}
    pieces = carry(modems, [(at, 'robot', frame(kind(each))) for each, at in sent.items()])
    delays = [(at - sent[each]) / MS for at, _, data in pieces for each in deframer.feed(data)]
    assert len(delays) == len(sent)
    return delays


def test_a_factory_sik_radio_holds_frames_in_cobs_back_but_not_ours():
    unhindered = delays_ms(Sik(mavlink=False), bytes)
    assert 114 < max(unhindered) < 150  # a window, and the frame's own time
    assert delays_ms(Sik(), bytes) == unhindered
    held = [late - due > 100 for late, due in zip(delays_ms(Sik(), Stuffed), unhindered)]
    assert sum(held) > 20


@pytest.mark.parametrize('model', [Sik, e32, xbee])
def test_frames_of_every_size_pass_both_ways(model):
    generator = random.Random(0)
    datagrams = [generator.randbytes(size) for size in range(1, 251, 7)]
    writes = [
        ((2 * n + turn) * 3 * SECOND, station, frame(each))
        for n, each in enumerate(datagrams)
        for turn, station in enumerate(['robot', 'base'])
    ]
    pieces = carry(model(), writes)
    for station in ('robot', 'base'):
        assert Deframer().feed(received(pieces, station)) == datagrams


@pytest.mark.parametrize(('size', 'share'), [(52, 0.8), (53, 0.8**2), (150, 0.8**3)])
def test_a_frame_needs_each_of_its_packets(size, share):
    writes = [(n * 2 * SECOND, 'robot', frame(bytes(size))) for n in range(400)]
    found = Deframer().feed(received(carry(e32(loss=0.2), writes)))
    assert set(found) == {bytes(size)}
    assert len(found) / len(writes) == pytest.approx(share, abs=0.06)


def test_what_overflows_the_buffer_is_lost():
    assert 512 < len(received(carry(e32(57_600), [(0, 'robot', bytes(1000))]))) <= 512 + 58


@pytest.mark.parametrize(('model', 'heard'), [(e32, b''), (xbee, b'hello')])
def test_packets_that_meet_are_lost_unless_the_modems_listen(model, heard):
    pieces = carry(model(), [(0, 'robot', b'hello'), (MS, 'base', b'hello')])
    assert received(pieces, 'robot') == received(pieces, 'base') == heard


def clock_error_ns(model, air_rate, seconds):
    """Return by how much the base misjudges the robot's clock, as the mean of three signals."""

    def error_ns(start):
        ends = SerialEnds(model(), air_rate=air_rate)
        settings = Settings(policy='dead_reckoning', order=1, tolerance=0.02)
        stream = ends.sender.add_stream('/s', [f'pose.position.{axis}' for axis in 'xyz'], settings)
        for now_ns in range(0, seconds * SECOND, 20 * MS):
            ends.advance(now_ns)
            stream.update(now_ns, [math.sin(now_ns / SECOND + start + n) for n in range(3)])
            ends.poll()
        (track,) = ends.receiver.tracks['/s']
        return abs(track.clock.offset_ns(now_ns + CLOCK_OFFSET) - CLOCK_OFFSET)

    return fmean(map(error_ns, range(3)))


@pytest.mark.parametrize(
    ('model', 'air_rate'),
    [
        (xbee, 4800),
        (partial(e32, 57_600, 19_200), 9600),
        (partial(Sik, max_window_ms=33), math.inf),
    ],
    ids=['XBee', 'E32', 'SiK'],
)
def test_the_clocks_are_matched_although_bytes_take_another_time_than_was_given(model, air_rate):
    assert clock_error_ns(model, air_rate, 40) < 2 * MS


def test_the_clocks_are_soon_matched_where_each_byte_crosses_two_ports():
    """It then takes twice the time that the baud rate says."""
    assert clock_error_ns(xbee, math.inf, 10) < MS
