"""Frames on a stream of bytes."""

import random
from operator import mul

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.wire import seal
from apjsc_ros.core.wire.framing import (
    LONGEST_DATAGRAM,
    Deframer,
    Stuffed,
    frame,
    in_reply_to,
    is_answer,
)

SIZES = st.integers(1, LONGEST_DATAGRAM)
PLAIN = SIZES.flatmap(lambda size: st.binary(min_size=size, max_size=size))
DATAGRAMS = PLAIN | PLAIN.map(Stuffed)
EITHER_KIND = pytest.mark.parametrize('kind', [bytes, Stuffed])
NOISE = st.binary(max_size=600) | st.builds(
    mul, st.sampled_from([b'\1', b'\xff']), st.integers(0, 600)
)


def test_the_documented_frames():
    assert frame(b'123456789').hex(' ') == 'ff 38 a9 da b5 ce 2e 12 8a 20 a6 10 7c c9 00'
    assert frame(Stuffed(b'123456789')).hex(' ') == '0e 31 32 33 34 35 36 37 38 39 26 39 f4 cb 00'


@pytest.mark.parametrize('size', [1, 40, LONGEST_DATAGRAM])
def test_the_least_and_the_greatest_datagram_fit(size):
    datagrams = [bytes(size), b'\xff' * size]
    assert Deframer().feed(b''.join(map(frame, datagrams))) == datagrams


@given(PLAIN)
@example(b'\xfd\xfe' * 20)
def test_a_frame_has_no_byte_that_starts_a_mavlink_message(datagram):
    assert not {0xFD, 0xFE} & set(frame(datagram))


@given(NOISE, DATAGRAMS, PLAIN)
def test_an_answer_is_framed_as_its_packet_was(noise, packet, answer):
    (found,) = Deframer().feed(noise + frame(packet))
    assert frame(in_reply_to(found, answer)) == frame(type(packet)(answer))


@given(DATAGRAMS)
@example(Stuffed(LONGEST_DATAGRAM))
@example(Stuffed(b'\xff' * LONGEST_DATAGRAM))
def test_a_frame_costs_six_bytes_and_has_one_zero(datagram):
    data = frame(datagram)
    assert len(data) == len(datagram) + 6
    assert data.index(0) == len(data) - 1
    assert Deframer().feed(data) == [datagram]


@pytest.mark.parametrize('size', [0, LONGEST_DATAGRAM + 1])
def test_what_fits_no_frame_is_refused(size):
    with pytest.raises(ValueError, match=f'1 to 250 bytes, not {size}'):
        frame(bytes(size))


@given(st.lists(st.tuples(NOISE, DATAGRAMS), max_size=4), st.integers(1, 300))
def test_noise_between_frames_loses_none_however_the_bytes_are_read(pairs, step):
    data, deframer = b''.join(noise + frame(each) for noise, each in pairs), Deframer()
    reads = (deframer.feed(data[at : at + step]) for at in range(0, len(data), step))
    assert [each for read in reads for each in read] == [each for _, each in pairs]
    assert bool(deframer.damaged) == any(noise.strip(b'\0') for noise, _ in pairs)


@given(DATAGRAMS, DATAGRAMS, st.data())
def test_a_frame_with_a_gap_is_dropped_and_the_next_is_found(first, second, data):
    """The gap may be its start, as when a port opens, or its delimiter."""
    whole = frame(first)
    start = data.draw(st.integers(0, len(whole) - 1))
    end = data.draw(st.integers(start + 1, len(whole)))
    assert Deframer().feed(whole[:start] + whole[end:] + frame(second)) == [second]


@EITHER_KIND
def test_every_flipped_bit_is_noticed_and_spares_the_next_frame(kind):
    whole = frame(kind(bytes(3) + random.Random(0).randbytes(60) + bytes(2)))
    for bit in range(8 * len(whole)):
        damaged, deframer = bytearray(whole), Deframer()
        damaged[bit // 8] ^= 1 << bit % 8
        assert deframer.feed(bytes(damaged) + frame(kind(b'next'))) == [b'next']
        assert deframer.damaged


@EITHER_KIND
def test_heavy_damage_yields_exactly_the_frames_that_it_missed(kind):
    generator, deframer, intact, found = random.Random(0), Deframer(), [], []
    for _ in range(5000):
        datagram = kind(generator.randbytes(generator.randint(5, 60)))
        data = bytearray(whole := frame(datagram))
        for _ in range(generator.choice([0, 1, 2, 8])):
            place = generator.randrange(1, len(data) - 1)
            data[place : place + 1] = generator.randbytes(generator.randrange(2))
        intact += [datagram] * (data == whole)
        found += deframer.feed(bytes(data))
    assert found == intact
    assert 1000 < len(intact) < 1500


def test_packets_and_answers_are_told_apart():
    sender, receiver = Sender(mtu=128), Receiver()
    stream = sender.add_stream('/a', [f'c{n}' for n in range(20)], Settings(tolerance=1))
    packets, answers = (
        [bytes([kind] * 30) for kind in way] for way in (seal.FROM_ROBOT, seal.FROM_BASE)
    )
    for step in range(20):
        stream.update(step * 10**8, [(-9.0) ** (step % 3)] * 20)
        for packet in sender.poll(step * 10**8):
            packets.append(packet)
            if feedback := receiver.receive(packet, step * 10**8):
                sender.acknowledge(feedback, step * 10**8)
                answers.append(feedback)
    assert set(map(is_answer, packets)) == {False}
    assert set(map(is_answer, answers)) == {True}
