"""``delivery: latest``: each change arrives once, as it was, or not at all if it is old."""

import contextlib
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros import InputError, PacketError, Receiver, Settings
from apjsc_ros.core.flows.latest import stream
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire.packets import RECORDS, Frame, read_frame, read_records, write_packets
from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, Piece
from apjsc_ros.core.wire.records import COUNTED_PIECE, KEEP_ALIVE, PIECE, Record
from support.rig import Rig, broken, delayed, ns, perfect

LATEST = Settings(delivery='latest')
URDF = random.Random(0).randbytes(100_000)


class Commands(Rig):
    def __init__(self, latched=False, signal=lambda t: [math.sin(t)], **more):
        super().__init__(signal, **{'rate': 20, 'policy': 'bounded', **more})
        self.commands = self.sender.add_stream('/command', message_layout('a/msg/B'), LATEST)
        self.commands.introduce(latched, 0)

    def say(self, data):
        self.commands.update(self.time_ns, (), (data,))
        return self

    @property
    def heard(self):
        return [data for _, data in self.delivered]


def test_key_presses_give_only_values_that_were_sent_and_end_at_zero():
    def presses(t):
        return [[0.1, 0.2, 0.3, 0.4, 0.5, 0.0][min(5, int(2 * t))]]

    rig = Rig(presses, rate=2, delivery='latest').run(6)
    assert [values for _, values in rig.delivered] == [(0.2,), (0.3,), (0.4,), (0.5,), (0.0,)]
    assert rig.estimate().values == [0]


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(['wifi', 'radio', 'half']), st.sampled_from([0.05, 2]))
def test_the_newest_arrives_and_an_older_one_never_follows_it(seed, preset, gap):
    rig = Commands(signal=lambda t: [0.0]).over(preset, seed).run(3)
    goals = [bytes([n]) for n in range(1, 9)]
    for goal in goals:
        rig.say(goal).run(gap)
    assert rig.run(2.5).heard == sorted(set(rig.heard))
    assert rig.heard[-1] == goals[-1]


def test_the_last_change_survives_a_short_outage():
    rig = Commands().run(2)
    rig.forward = rig.back = lambda seconds: [0.01] * (not 2 <= seconds < 2.5)
    assert rig.say(b'dock').run(1).heard == [b'dock']


@pytest.mark.parametrize(
    'forward', [broken, lambda seconds: [12 - seconds]], ids=['lost', 'queued']
)
def test_an_old_command_is_not_delivered_after_a_long_outage(forward):
    rig = Commands().run(2)
    rig.forward = forward
    rig.say(b'go').run(9.9).forward = perfect
    assert rig.run(5).heard == []
    assert rig.say(b'stop').run(0.05).heard == [b'stop']


def test_one_that_is_still_being_given_is_not_old_and_is_delivered_once():
    rig = Commands().run(2)
    for step in range(150):
        rig.forward = broken if step < 100 else perfect
        rig.say(b'go').run(0.1)
    assert rig.heard == [b'go']


def test_the_same_command_after_a_silence_is_a_new_one():
    assert Commands().say(b'beep').run(5).say(b'beep').run(1).heard == [b'beep'] * 2


@pytest.mark.parametrize('back', [perfect, broken])
def test_a_latched_message_outlasts_an_outage_and_a_restart_of_the_base(back):
    rig = Commands(latched=True)
    rig.forward, rig.back = broken, back
    rig.say(URDF[:1000]).run(30).forward = perfect
    assert rig.run(10).heard == [URDF[:1000]]
    rig.restart_receiver()
    assert rig.run(10).heard == [URDF[:1000]]


def test_100_kb_cross_a_radio_within_the_budget_and_starve_no_stream():
    rig = Commands(latched=True, sender={'max_bytes_per_second': 2000}).over('radio').run(10)
    rig.say(URDF)
    while not rig.heard and rig.seconds < 250:
        rig.run(5)
    assert rig.heard == [URDF]
    records = (record for _, data in rig.sent for record in read_records(read_frame(data)))
    pieces = [Piece.read(record) for record in records if record.type == PIECE]
    assert sum(len(piece.data) for piece in pieces) < 1.15 * len(URDF) / 0.75
    assert rig.share(10) > 0.98
    traffic = [(time, len(data) + 28) for time, data in rig.sent]
    assert max(sum(n for t, n in traffic if s <= t < s + 0.999) for s, _ in traffic[::5]) <= 2000


def test_long_messages_that_come_faster_than_they_go_still_arrive():
    rig = Commands(sender={'max_bytes_per_second': 3000}, signal=lambda t: [0.0])
    rig.forward = rig.back = delayed(0.02)
    paths = [URDF[n : n + 5000] for n in range(20)]
    for path in paths:
        rig.say(path).run(0.5)
    places = [paths.index(path) for path in rig.run(8).heard]
    assert places == sorted(places) and len(places) > 3 and places[-1] == 19


def test_a_message_over_the_limit_is_refused_and_the_last_one_stays():
    rig = Commands(latched=True).say(b'small')
    with pytest.raises(InputError, match='over the limit'):
        rig.say(random.Random(0).randbytes(MAX_COMPRESSED + 1))
    assert rig.run(1).heard == [b'small']


@settings(max_examples=200)
@given(
    st.sampled_from([PIECE, COUNTED_PIECE, KEEP_ALIVE]),
    st.binary(max_size=12),
    st.integers(0, 200),
    st.integers(0, 255),
)
def test_any_piece_or_keep_alive_is_harmless(kind, head, place, byte):
    sender = Commands().say(b'message').sender
    good = bytearray(sender.poll(0)[0])
    good[place % len(good)] = byte
    made_up = write_packets(Frame(RECORDS, 0, True, b''), [Record(1, head, type=kind)], 99)
    for packet in (bytes(good), *made_up):
        receiver = Receiver()
        with contextlib.suppress(PacketError):
            receiver.receive(packet, 0)
        assert all(receiver.estimate(name, ns(9999999)) is None for name in receiver.streams)


@pytest.fixture
def compressed(monkeypatch):
    """The sizes of the payloads that were compressed."""
    sizes, write = [], stream.write_message
    monkeypatch.setattr(stream, 'write_message', lambda d, p: sizes.append(len(p)) or write(d, p))
    return sizes


@pytest.mark.parametrize('outage', [0, 10])
def test_a_camera_is_compressed_only_as_often_as_an_image_can_leave(compressed, outage):
    rig = Commands(sender={'max_bytes_per_second': 6000}, rate=30).over('lte')
    links, taken = (rig.forward, rig.back), {}
    for frame in range(600):
        rig.forward, rig.back = (broken, broken) if 5 < rig.seconds < 5 + outage else links
        taken[image := URDF[frame : frame + 10_000]] = rig.seconds
        rig.say(image).run(0.034)
    assert len(rig.heard) >= (20 - outage) // 4
    assert compressed.count(10_000) <= len(rig.heard) + 2 + outage // 2
    assert max(seconds - taken[image] for seconds, image in rig.delivered) < 8
    assert rig.run(8).heard[-1] == image


def test_a_camera_that_is_over_the_limit_is_tried_once_a_heartbeat(compressed):
    rig, noise = Commands(rate=30), random.Random(0).randbytes(MAX_COMPRESSED + 100)
    for frame in range(75):
        with contextlib.suppress(InputError):
            rig.say(noise[frame:])
        assert 'over the limit' in rig.run(0.034).commands.refusal
    assert sum(size > MAX_COMPRESSED for size in compressed) == 3
    assert rig.say(URDF[:2000]).run(2).heard == [URDF[:2000]]
    assert not rig.commands.refusal


@pytest.mark.parametrize('size', [150, 1440])
def test_scans_take_only_what_an_estimate_leaves_of_a_budget(size):
    shares = []
    for seed in range(3):
        rig = Commands(sender={'max_bytes_per_second': 1000}).over('lte', seed)
        rig.commands.is_bulk = True
        for scan in range(250):
            rig.say(URDF[scan : scan + size]).run(0.1)
        assert len(rig.heard) >= 4 and all(each in URDF for each in rig.heard)
        shares.append(rig.share(5))
    assert sum(shares) / 3 > 0.98


@pytest.mark.parametrize('preset', ['lte', 'radio'])
def test_the_base_learns_the_clock_of_a_messages_stamps(preset):
    rig = Commands().over(preset).run(5)
    rig.commands.stamp_lead_ns = ns(1e9)
    for count in range(10):
        rig.say(bytes([count])).run(0.1)
    (track,) = rig.receiver.tracks['/command']
    assert track.stamp_offset_ns == pytest.approx(ns(3600) - ns(1e9), abs=ns(0.01))


def test_the_first_message_may_be_over_the_limit():
    rig = Rig(rate=10)
    commands = rig.sender.add_stream('/command', message_layout('a/msg/B'), LATEST)
    with pytest.raises(InputError, match='over the limit'):
        commands.update(0, (), (random.Random(0).randbytes(MAX_COMPRESSED + 1),))
    commands.update(1, (), (URDF[:2000],))
    assert [data for _, data in rig.run(2).delivered] == [URDF[:2000]]
