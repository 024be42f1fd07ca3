"""The framing and the descriptions, on good bytes and on any bytes."""

import contextlib
import json
import math
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros import Layout, PacketError, Receiver, Sender
from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.link.limits import SMALLEST_PACKET
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire import description as descriptions
from apjsc_ros.core.wire import packets
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.feedback import HISTORY, MOST_TIMED, largest_feedback, read_feedback
from apjsc_ros.core.wire.forecast import Grid
from apjsc_ros.core.wire.packets import Frame, read_frame
from apjsc_ros.core.wire.quality import Cause, Quality
from apjsc_ros.core.wire.records import CLOCK_STEP, TAGS, Record, Sync
from support.rig import NAME, Rig, lossy

words = st.integers(0, 0xFFFF)
HEAD = Frame(packets.RECORDS, 4095, True, b'', connection=0xBEEF)
qualities = st.builds(
    Quality,
    st.integers(0, 1000).map(lambda steps: steps / 1000),
    st.sampled_from([0.5, 1.0, 2**3.25, math.inf]),
    st.sampled_from(Cause),
)
records = st.builds(
    Record,
    st.integers(0, TAGS - 1),
    st.binary(min_size=1),
    st.binary(max_size=300),
    st.integers(0, 2**40).map(lambda ticks: ticks * TICK),
    st.none() | st.builds(Sync, words, st.integers(0, 2**40).map(lambda n: n * CLOCK_STEP)),
    st.none() | qualities,
    st.just(0),
)
scalars = st.booleans() | st.integers(-(2**63), 2**64) | st.text(max_size=8)


def good_packets():
    """Over a slow link that loses answers, so that every part of a record occurs."""
    rig = Rig(lambda t: [t, math.sin(3 * t), math.nan], rate=20)
    rig.back = lossy(0.5, delay=0.02)
    return [packet for _, packet in rig.run(3).sent]


GOOD = good_packets()


@given(st.lists(records, min_size=1, max_size=5), st.integers(SMALLEST_PACKET, 400), st.randoms())
def test_records_survive_framing_and_fragments_in_any_order(sent, limit, generator):
    pieces = packets.write_packets(HEAD, sent, limit)
    generator.shuffle(pieces)
    inbox = Inbox()
    *incomplete, frame = (inbox.open(read_frame(piece), 0) for piece in pieces)
    assert max(map(len, pieces)) <= limit
    assert not any(incomplete)
    assert (frame.sequence, frame.wants_feedback, frame.connection) == (4095, True, 0xBEEF)
    assert packets.read_records(frame) == sent


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 10**8), st.booleans()), max_size=40),
    st.integers(0, 4095),
)
def test_feedback_reports_exactly_the_earlier_arrivals_and_their_times(arrivals, start):
    inbox, arrived, now_ns, unanswered = Inbox(), {}, 0, 0
    for offset, gap_ns, asks in arrivals:
        now_ns += gap_ns
        frame = inbox.open(HEAD._replace(sequence=(start + offset) % 4096), now_ns)
        arrived.setdefault(offset, now_ns)
        if not asks:
            unanswered += 1
            continue
        data = inbox.feedback(packets.ARRIVED, frame, now_ns)
        answer, feedback = read_frame(data), read_feedback(read_frame(data))
        assert (answer.sequence, answer.connection) == (frame.sequence, frame.connection)
        assert len(data) <= largest_feedback(unanswered)
        earlier = [each for each in range(offset - 1, offset - 1 - HISTORY, -1) if each in arrived]
        assert feedback.history == sum(1 << offset - 1 - each for each in earlier)
        times_ns = [arrived[each] for each in earlier[: len(feedback.earlier_ns)]]
        assert feedback.earlier_ns == pytest.approx(times_ns, abs=TICK)
        unanswered = 0


def test_feedback_times_the_packets_since_the_last():
    inbox = Inbox()
    for number in range(12):
        frame = inbox.open(HEAD._replace(sequence=number), number * 10**7)
    feedback = read_feedback(read_frame(inbox.feedback(packets.ARRIVED, frame, 11 * 10**7)))
    expected = [number * 10**7 for number in range(10, 10 - MOST_TIMED, -1)]
    assert feedback.earlier_ns == pytest.approx(expected, abs=TICK)


@given(
    st.text(max_size=20),
    st.lists(st.tuples(st.text(max_size=9), st.floats(allow_nan=False), st.booleans()), max_size=6),
    st.lists(scalars | st.lists(scalars, max_size=3).map(tuple), max_size=4),
    st.integers(-(2**63), 2**63 - 1),
)
def test_description_round_trip(name, channels, held, epoch_ns):
    layout = Layout(tuple(c[0] for c in channels), (), 'a/msg/B', ('h',) * len(held), (('d', 3),))
    moving = tuple(index for index, channel in enumerate(channels) if channel[2])
    grid = Grid(epoch_ns, tuple(c[1] for c in channels), (0.1,) * len(channels), moving, ())
    description = Description(name, layout, tuple(held), grid, 1, 2, 3, 4, 5)
    assert Description.decode(description.encode()) == description


def use(packet):
    """Feed a receiver that knows a stream. Only PacketError may come of it."""
    receiver = Receiver()
    for good in GOOD[:3]:
        receiver.receive(good, 0)
    with contextlib.suppress(PacketError):
        receiver.receive(packet, 10**8)
    for name in receiver.streams:
        for now_ns in (10**8, 10**9):
            estimate = receiver.estimate(name, now_ns)
            assert estimate is None or len(estimate.values) == len(estimate.layout.channels)
        assert receiver.tracks[name][-1].last_error >= 0
    assert NAME in receiver.streams


@settings(max_examples=400)
@given(st.sampled_from(GOOD), st.lists(st.tuples(st.integers(0), st.integers(0, 255)), max_size=4))
def test_damaged_packets_are_harmless(packet, changes):
    damaged = bytearray(packet)
    for place, byte in changes:
        damaged[place % len(damaged)] = byte
    use(bytes(damaged))


@given(st.sampled_from([b'\x01', b'\x02', b'\x03', b'\x43']), st.binary(max_size=40))
def test_garbage_is_harmless_at_both_ends(version, data):
    use(version + data)
    with contextlib.suppress(PacketError):
        Sender().acknowledge(version + data, 0)


def test_the_good_packets_have_every_part():
    found = [record for data in GOOD for record in packets.read_records(packets.read_frame(data))]
    assert all(any(part) for part in list(zip(*found))[:-1])


@given(st.floats(0, 1), st.floats(1e-6, 1e9))
def test_a_quality_is_rounded_a_little_and_never_to_the_better(share, bound):
    read = Quality.decode(Quality(share, bound, Cause.LOSS).encode())
    assert -1e-9 <= share - read.share < 0.001
    assert 1 - 1e-9 <= read.bound / bound < 1.023


def test_a_record_of_a_later_type_is_named_and_spares_the_others():
    (first,) = packets.read_records(packets.read_frame(GOOD[0]))
    (packet,) = packets.write_packets(HEAD, [Record(7, b'piece', type=9), first], 1000)
    receiver = Receiver()
    with pytest.raises(PacketError, match='unknown type 9') as caught:
        receiver.receive(packet, 0)
    assert (caught.value.cause, receiver.streams) == ('too new', [NAME])


def test_every_truncation_is_refused():
    for packet in GOOD:
        for length in range(len(packet)):
            receiver = Receiver()
            for good in GOOD[: GOOD.index(packet)]:
                receiver.receive(good, 0)
            with pytest.raises(PacketError):
                receiver.receive(packet[:length], 0)


def test_unknown_version_is_named():
    with pytest.raises(PacketError, match='version 4') as caught:
        Receiver().receive(b'\x04' + GOOD[0][1:], 0)
    assert caught.value.cause == 'unknown version'


def described(text, numbers=b''):
    text = text if isinstance(text, bytes) else json.dumps(text).encode()
    plain = struct.pack('>IIHqIII', 0, 0, 0, 0, 1000, 0, len(text)) + text + numbers
    compressor = zlib.compressobj(wbits=-15, zdict=descriptions._DICTIONARY)
    return compressor.compress(plain) + compressor.flush()


ONE = ['/a', '', ['x'], [], [], [], []]
HOSTILE = {
    'a zip bomb': described(b' ' * 10**7),
    'deep nesting': described(b'[' * 50_000),
    'a huge integer': described(b'["/a","",[],[],["h"],[],[' + b'9' * 50_000 + b']]'),
    'a nested held value': described(['/a', '', [], [], ['h'], [], [[[1]]]]),
    'a float for a held value': described(['/a', '', [], [], ['h'], [], [1.5]]),
    'a rotation out of range': described(['/a', '', [], [0], [], [], []]),
    'too many channels': described(['/a', '', ['x'] * 1025, [], [], [], []], bytes(17 * 1025)),
    'a zero tolerance': described(ONE, struct.pack('>Bdd', 0, 0, 0)),
    'a NaN tolerance': described(ONE, struct.pack('>Bdd', 0, 0, math.nan)),
    'missing numbers': described(ONE),
    'an object': described(dict.fromkeys('abcdefg')),
}


@pytest.mark.parametrize('case', HOSTILE)
def test_hostile_description_is_refused(case):
    with pytest.raises(PacketError):
        Description.decode(HOSTILE[case])


def test_hostile_descriptions_differ_from_a_good_one_only_in_their_fault():
    assert Description.decode(described(ONE, struct.pack('>Bdd', 0, 0, 1))).name == '/a'


def test_a_property_that_is_not_known_refuses_the_stream():
    numbers = struct.pack('>Bdd', 0, 0, 1)
    assert Description.decode(described([*ONE, {}], numbers)).name == '/a'
    with pytest.raises(PacketError, match="property 'colour'") as caught:
        Description.decode(described([*ONE, {'colour': [0]}], numbers))
    assert caught.value.cause == 'too new'


def test_unfinished_fragments_do_not_pile_up():
    inbox = Inbox()
    for count in range(2, 60):
        inbox.open(HEAD._replace(kind=packets.FRAGMENT, payload=bytes([0, count]) + b'x'), 0)
    assert len(inbox._partial) == 4
    with pytest.raises(PacketError):
        inbox.open(HEAD._replace(kind=packets.FRAGMENT, payload=b'\0\x7f' + bytes(1000)), 0)
