"""A sender behind a bottleneck that it is not told of."""

import contextlib
import gc
import math
import random
import sys
from itertools import pairwise
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.reassembly import Reassembly
from apjsc_ros.core.link import recovery
from apjsc_ros.core.link.bottleneck import Bottleneck
from apjsc_ros.core.link.congestion import Congestion
from apjsc_ros.core.link.limits import Limits
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.wire.feedback import Feedback, read_feedback
from apjsc_ros.core.wire.notes import Kind, Note
from apjsc_ros.core.wire.packets import read_frame
from apjsc_ros.core.wire.pieces import Piece
from support.bottled import AHEAD, Bottled, mean
from support.rig import SECOND

MAP = random.Random(0).randbytes(20_000)


@pytest.mark.parametrize(
    'link',
    [
        {'rate': 2000},
        {'rate': 600},
        {'rate': 1000, 'queue': 400},
        {'rate': 2000, 'queue': 200},
        {'rate': 2000, 'loss': 0.1, 'ack_loss': 0.1},
        {'rate': 2000, 'delay': 0.3},
        {'rate': 2000, 'delay': 0.002, 'jitter': 0},
    ],
    ids=str,
)
def test_it_finds_the_rate_and_builds_no_queue(link):
    net = Bottled(**link).run(30)
    assert net.wait(15) < 0.2
    assert 0.55 < net.robot.rate(15, 30) / link['rate'] < 1.05
    assert net.robot.sender.link.congestion.rate == pytest.approx(link['rate'], rel=0.25)
    for stream in net.robot.streams:
        assert stream.conditions.tolerance.limits > stream.conditions.requested.limits


def test_it_follows_a_link_that_narrows_and_takes_it_back():
    net = Bottled(rate=50_000).run(10).run(10, rate=1000)
    assert net.wait(14) < 0.2 and net.robot.rate(14, 20) < 1050
    robot = net.run(8, rate=50_000).robot
    assert robot.rate(25, 28) > 0.8 * robot.rate(5, 10)


def test_the_clock_holds_while_the_rate_swings():
    def error(seed):
        net, errors_ns = Bottled(seed=seed, tolerance=0.02), []
        for rate in [3600, 1200] * 7:
            (track,) = net.run(3, rate=rate).robot.receiver.tracks['/s0']
            errors_ns.append(abs(track.clock.offset_ns(net.now_ns + AHEAD) - AHEAD))
        assert net.wait(10) < 0.2
        return fmean(errors_ns[4:]) / SECOND

    assert mean(error) < 0.002


def test_a_link_that_narrows_is_not_probed_for_its_clock_again():
    def answered(seed):
        net = Bottled(seed=seed, tolerance=0.02).run(10).run(4, rate=1000)
        before = net.robot.answered
        return (net.run(8).robot.answered - before) / 8

    assert mean(answered) < 330  # bytes a second; an answer to each packet takes over 400


def test_a_stall_leaves_no_backlog():
    def growth(seed):
        robot = Bottled(seed=seed, rate=3000).run(10).run(4, rate=1).run(6, rate=3000).robot
        assert robot.rate(11, 14) < 500
        return robot.error(16, 20) / robot.error(6, 10)

    assert mean(growth) < 2


@pytest.mark.parametrize('loss', [0.25, 0.5])
def test_random_loss_is_not_congestion(loss):
    def rate(seed):
        return Bottled(seed=seed, loss=loss, ack_loss=loss).run(12).robot.rate(4, 12)

    assert mean(rate, range(2)) > 0.9 * Bottled().run(6).robot.rate(2, 6)


def test_a_link_with_no_known_limit_slows_to_a_trickle_only_as_silence_gets_unlikely():
    """At half loss each way, 14 answers in a row go missing several times a minute."""
    path = Path(Limits())
    path.loss, congestion, holds = 0.5, Congestion(path), []
    for _ in range(30):
        congestion.note_silence()
        congestion.note_sent(100, 0)
        holds.append(congestion.opens_ns / SECOND)
    assert holds[12] == 0 < holds[13] < 0.02
    assert holds == sorted(holds) and holds[-1] == pytest.approx(0.1)


def test_robots_share_a_link_fairly():
    net = Bottled(robots=3, rate=4500).run(35)
    rates = [robot.rate(15, 35) for robot in net.robots]
    assert net.wait(15) < 0.2
    assert 0.6 * 4500 < sum(rates) < 4500 and min(rates) > 0.5 * max(rates)


@pytest.mark.parametrize('limit', [{'rate': 3000}, {'sender': {'max_bytes_per_second': 3000}}])
def test_a_map_takes_what_the_estimates_leave(limit):
    net = Bottled(tolerance=0.1, **limit).run(10)
    robot, answers = net.robot, net.robot.answered / 10 * ('sender' in limit)
    spare = 3000 - robot.rate(5, 10) - answers
    robot.offer_map(MAP)
    net.run(25)
    ((seconds, data),) = robot.maps
    assert data == MAP and len(MAP) / (seconds - 10) > 0.5 * spare
    assert robot.error(10, seconds) < 0.1 + robot.error(5, 10)


def test_a_map_finishes_on_a_link_that_estimates_would_fill():
    net = Bottled(rate=2000).run(5)
    net.robot.offer_map(MAP[:3000])
    assert [data for _, data in net.run(30).robot.maps] == [MAP[:3000]]


def test_the_largest_datagram_that_passes_is_found():
    net = Bottled(tolerance=0.1)
    net.medium.mtu = 576
    net.run(1).robot.offer_map(MAP * 5 + random.Random(1).randbytes(80_000))
    assert len(net.run(15).robot.maps) == 1
    assert 540 <= net.robot.sender.link.path.sizes.largest <= 590


def test_packets_of_58_bytes_carry_estimates_and_a_map():
    net = Bottled(tolerance=0.1, sender={'mtu': 58, 'header_bytes': 0})
    net.medium.mtu = 58 + 28
    net.run(3).robot.offer_map(MAP[:3000])
    assert len(net.run(7).robot.maps) == 1 and net.robot.error(5, 10) < 0.12


def test_memory_stays_flat_in_a_stall(monkeypatch):
    monkeypatch.setattr(recovery, 'KEPT', 16)  # packets, so that the history is soon full

    def blocks(seconds):
        net.run(seconds, rate=1, queue=200).robot.errors.clear()
        net.robot.sent.clear()
        gc.collect()
        return sys.getallocatedblocks()

    net = Bottled(rate=3000).run(5)
    blocks(40)
    # The count swings with each packet, so these are means of half a minute.
    early, late = (fmean(blocks(3) for _ in range(10)) for _ in range(2))
    assert late - early < 150


def forged(chance):
    """Return a meddler that alters, repeats and invents answers."""
    seen = []

    def meddle(ack):
        frame = read_frame(ack)
        seen.append(ack)
        time_ns = chance.choice([0, chance.getrandbits(39), read_feedback(frame).time_ns])
        earlier = [time_ns - chance.randrange(SECOND) for _ in range(chance.randrange(9))]
        notes = [Note(chance.randrange(9), chance.choice(list(Kind)), chance.randrange(99))]
        lie = Feedback(chance.randrange(3, 6), chance.getrandbits(27), time_ns, earlier, notes)
        ahead = frame._replace(sequence=(frame.sequence + chance.randrange(4)) % 4096)
        return [lie.encode(ahead._replace(from_base=False)), chance.choice(seen)]

    return meddle


@pytest.mark.parametrize('seed', range(4))
def test_forged_feedback_neither_floods_nor_stops_it_for_good(seed):
    wide = Bottled().run(4).robot.rate(1, 4)
    net = Bottled(seed=seed, rate=3000).run(6)
    robot, honest = net.robot, net.robot.meddle
    robot.meddle = forged(random.Random(seed))
    net.run(6)
    assert robot.rate(6, 12) < 2 * wide
    robot.meddle = honest
    net.run(40)
    assert 0.5 * 3000 < robot.rate(44, 52) < 3000 and net.wait(44) < 0.2
    assert robot.error(44, 52) < 3 * robot.error(3, 6)


@given(st.binary(max_size=40))
def test_any_feedback_is_read_or_refused(data):
    sender = Bottled().run(0.02).robot.sender
    packet = bytes([0x43, 0x30, 0]) + sender.link.session.to_bytes(4, 'big')[2:] + data
    with contextlib.suppress(PacketError):
        sender.acknowledge(packet, SECOND)
    assert sender.next_poll_ns < 5 * SECOND


@settings(max_examples=25)
@given(st.floats(200, 20_000), st.randoms(use_true_random=False), st.integers(-(10**12), 10**12))
def test_sizes_and_delays_give_the_rate_away(rate, chance, offset_ns):
    chance, bottleneck, now_ns, clear_ns = random.Random(chance.random()), Bottleneck(), 0, 0
    for _ in range(120):
        size, now_ns = chance.randrange(40, 400), now_ns + chance.randrange(ns := int(500e9 / rate))
        clear_ns = max(clear_ns, now_ns) + size * SECOND / rate
        delay_ns = clear_ns - now_ns + chance.randrange(2_000_000)
        bottleneck.add(now_ns, size, True)
        bottleneck.time(round(delay_ns) + offset_ns, delay_ns + ns)
    assert math.isclose(SECOND / bottleneck.byte_ns, rate, rel_tol=0.1)
    assert bottleneck.lasting_byte_ns <= 1.03 * SECOND / rate


@given(st.binary(min_size=1, max_size=200), st.randoms(use_true_random=False))
def test_pieces_of_any_size_and_order_join_to_the_message(data, chance):
    cuts = sorted({0, len(data), *(chance.randrange(len(data)) for _ in range(9))})
    spans = [(start, min(len(data), end + chance.randrange(9))) for start, end in pairwise(cuts)]
    reassembly = Reassembly()
    pieces = [Piece(0, start, end, len(data), 0, data[start:end]) for start, end in spans]
    joined = [reassembly.add(0, piece) for piece in chance.sample(pieces, len(pieces))]
    assert next(filter(None, joined)) == data
