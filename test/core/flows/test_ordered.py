"""delivery: every."""

import random
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Receiver, Settings
from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.flows.ordered.places import Places
from apjsc_ros.core.link.limits import MTU
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import TICK, message_layout
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.hello import Hello
from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE, Batch, Segment
from apjsc_ros.core.wire.pieces import Piece
from apjsc_ros.core.wire.records import Record
from apjsc_ros.offline.link import SimulatedLink
from support.rig import Rig, broken, delayed, lossy, ns, perfect

EVERY = Settings(delivery='every')


class Log(Rig):
    """A stream of lines beside the Rig's wave."""

    def __init__(self, **options):
        self.lines, self.written, self.places = [], [], Places()
        super().__init__(rate=20, **options)

    def restart_sender(self):
        super().restart_sender()
        self.log = self.sender.add_stream('/log', message_layout('a/msg/Log'), EVERY)

    def restart_receiver(self):
        self.receiver = Receiver(deliver=self._on_line, places=self.places)

    def _on_line(self, track):
        self.track = track
        if not track.is_empty:
            self.lines.append(track.payload)

    def write(self, count, seconds=0.0, data=None):
        for _ in range(count):
            self.written.append(data or b'line %d of the log' % (len(self.written) // 2))
            self.log.update(self.robot_clock(self.time_ns), (), (self.written[-1],))
            self.run(seconds)
        return self


@pytest.mark.parametrize('seed', range(3))
def test_each_comes_once_and_in_order_at_a_quarter_loss_and_through_an_outage(seed):
    rig = Log().over('radio', seed).write(40, 0.1).write(200)
    link, (rig.forward, rig.back) = (rig.forward, rig.back), (broken, broken)
    rig.write(200, 0.1)
    assert rig.count(10, 24) < 14 * 10
    rig.forward, rig.back = link
    assert rig.write(10, 0.1).run(12).lines == rig.written
    assert rig.log.lost == 0 and not rig.log.is_busy


def test_a_burst_into_an_outage_is_not_taken_for_a_limit_on_the_packet_size():
    link = SimulatedLink(ChannelSettings(), header_bytes=overhead.DDS)
    log = link.sender.add_stream('/log', message_layout('a/msg/Log'), EVERY)
    for loss, count in ((0, 1), (0, 1), (0, 1), (1, MAX_QUEUED), (0, 0)):
        link.channel.medium.configure(ChannelSettings(loss=loss), link.now_ns)
        for number in range(count):
            log.update(link.now_ns, (), (b'line %d' % number,))
        link.now_ns += ns(3)
        link.catch_up()
    assert not log.is_busy and link.sender.link.path.sizes.largest == MTU


def test_repeated_and_overtaken_packets_change_nothing():
    rig = Log()
    rig.forward = rig.back = delayed(0.01, jitter=0.3, copies=2)
    assert rig.write(100, 0.05).run(3).lines == rig.written


def test_a_burst_shares_its_packets():
    rig = Log().write(1).run(1)
    before = len(rig.sent)
    assert rig.write(500).run(0.5).lines == rig.written
    assert len(rig.sent) - before < 25


def test_long_messages_keep_their_place():
    rig, noise = Log().over('radio'), random.Random(0)
    for size in (30_000, 5, 2_000, 5):
        rig.write(1, data=noise.randbytes(size))
    assert rig.run(15).lines == rig.written


def test_what_overflows_is_the_oldest_and_both_ends_count_it():
    rig = Log().write(5, 0.1)
    rig.forward = broken
    rig.run(3).write(50, 0.1).write(MAX_QUEUED + 250)
    assert rig.log.lost == 300
    rig.forward = perfect
    assert rig.run(5).lines == rig.written[:5] + rig.written[305:]
    assert rig.log.lost == rig.track.place.missed == 300


def test_an_overflow_before_the_first_contact_is_counted_too():
    rig = Log()
    rig.forward = broken
    rig.write(MAX_QUEUED + 7).run(1).forward = perfect
    assert rig.run(8).lines == rig.written[7:]
    assert rig.log.lost == rig.track.place.missed == 7


def test_a_link_that_is_always_too_thin_keeps_the_order_and_the_count():
    rig, noise = Log(sender={'max_bytes_per_second': 3000}).over('lte'), random.Random(0)
    for _ in range(100):
        for _ in range(30):
            rig.write(1, data=noise.randbytes(20))
        rig.run(0.05)
    rig.run(25)
    written = iter(rig.written)
    assert all(line in written for line in rig.lines)
    assert rig.log.lost == rig.track.place.missed == len(rig.written) - len(rig.lines) > 0
    assert rig.share(3) > 0.8


def test_one_that_is_too_large_is_counted_at_both_ends():
    rig = Log().write(1)
    with pytest.raises(InputError, match='over the limit'):
        rig.write(1, data=bytes(MAX_SIZE + 1))
    assert len(rig.write(1).run(1).lines) == 2
    assert rig.log.lost == rig.track.place.missed == 1


def test_a_base_that_forgot_the_robot_repeats_nothing():
    rig = Log().write(3, 0.1)
    rig.back = broken
    rig.write(3, 0.1).restart_receiver()
    rig.back = perfect
    assert rig.write(3, 0.1).run(3).lines == rig.written


def test_a_new_base_gets_all_that_the_old_one_did_not_take():
    rig = Log().write(3, 0.1)
    rig.forward, rig.places = broken, Places()
    rig.write(3, 0.1).restart_receiver()
    rig.forward = perfect
    assert rig.write(3, 0.1).run(3).lines == rig.written
    assert rig.log.lost == 0


def test_a_link_with_no_way_back_goes_on_after_a_loss_and_counts_it():
    def reached(seed):
        rig = Log()
        rig.forward, rig.back = lossy(0.2, seed), broken
        rig.write(200, 0.1).run(1)
        assert len(rig.lines) + rig.track.place.missed == rig.track.place.next
        return len(rig.lines), rig.track.place.next

    lines, places = zip(*map(reached, range(16)))
    assert fmean(lines) > 150 and fmean(places) > 195


def test_stamps_can_be_put_on_the_clock_of_the_base():
    rig = Log().over('lte').run(5)
    rig.log.stamp_lead_ns = ns(40)
    rig.write(20, 0.1)
    assert rig.track.stamp_offset_ns == pytest.approx(ns(3600 - 40), abs=ns(0.01))


def test_values_with_no_message_type_come_exactly():
    rig = Rig(lambda seconds: [int(seconds), 0.1], rate=2, delivery='every')
    values = []
    rig.receiver = Receiver(deliver=lambda track: values.append(track.estimate(rig.time_ns, None)))
    rig.run(2)
    assert [each.values for each in values if each] == [[0, 0.1], [1, 0.1], [1, 0.1], [2, 0.1]]


counts, data = st.integers(0, 2**40), st.binary(min_size=1, max_size=60)


@given(st.lists(st.tuples(data, st.integers(0, 2**32 - 1)), min_size=1), counts, st.booleans())
def test_a_batch_reads_back(messages, skipped, is_dated):
    payloads, deadlines = map(list, zip(*messages))
    batch = Batch(payloads, skipped, deadlines * is_dated, -skipped * TICK if is_dated else None)
    assert Batch.decode(batch.encode()) == batch


@given(counts, counts, data, st.integers(0, 3), st.binary(max_size=9), st.booleans())
def test_a_segment_reads_back(floor, ahead, data, start, description, is_blind):
    piece = Piece(3, start, start + len(data), 2 * start + len(data), 0, data)
    rest = description, (floor, start) if description else (0, 0), ahead * TICK or None, is_blind
    segment = Segment(3, floor, floor + ahead, piece, *rest)
    assert Segment.read(segment.record()) == segment


@given(st.binary(max_size=40))
def test_any_bytes_are_read_or_refused(data):
    for read, source in (
        (Batch.decode, data),
        *((k.read, Record(0, data)) for k in (Segment, Hello)),
    ):
        try:
            assert read(source) is not None
        except PacketError as error:
            assert '\n' not in str(error)
