"""Every fault of a real link, scripted. Each ends with the estimate back within tolerance."""

import itertools
import math

import pytest

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.flows.announcement import SHORT_TAGS
from apjsc_ros.core.flows.estimate import announcer
from apjsc_ros.core.link.clock import MOST_PROBED
from apjsc_ros.core.wire.feedback import MOST_TIMED, largest_feedback
from apjsc_ros.core.wire.packets import SEQUENCES, read_frame, read_records
from apjsc_ros.core.wire.records import TAGS
from apjsc_ros.sources.signals import chirp
from support.rig import NAME, SECOND, Rig, broken, delayed, lossy, ns, perfect

HEARTBEAT = 1.0
# apjsc aims at the tolerance on average. The others stay inside it.
LIMITS = {'bounded': 1.0, 'event': 1.0, 'apjsc': 3.0}
CLOCK_SLACK = 0.1  # tolerances, for the millisecond by which the clocks can be misjudged


@pytest.fixture(params=LIMITS)
def rig(request):
    return Rig(policy=request.param, heartbeat=HEARTBEAT).run(5)


def assert_recovers(rig):
    """On a working link: back within two heartbeats, with no flood and no step back."""
    start, steps = rig.seconds, len(rig.origins)
    rig.forward = rig.back = perfect
    rig.run(2 * HEARTBEAT + 3)
    assert rig.worst(start + 2 * HEARTBEAT) <= LIMITS[rig.settings.policy] + CLOCK_SLACK
    assert rig.count(start, start + 1) <= 20
    assert_never_steps_back(rig.origins[steps:])


def assert_never_steps_back(origins, slack=0.002):
    assert all(later >= earlier - ns(slack) for earlier, later in itertools.pairwise(origins))


def test_half_of_everything_is_lost_in_both_directions(rig):
    clean = rig.count(2, 5) / 3
    rig.forward, rig.back = lossy(0.5, seed=1), lossy(0.5, seed=2)
    rig.run(60)
    outside = [error is None or error > 0.02 * 3 for time, error in rig.errors if time > 5]
    assert sum(outside) / len(outside) < 0.03
    assert rig.count(5) / 60 < 6 * clean  # four attempts for each that is known to arrive
    assert rig.sender.link.path.loss == pytest.approx(0.5, abs=0.15)
    assert_recovers(rig)


def test_lost_feedback_is_not_taken_for_lost_packets(rig):
    rig.back = lossy(0.5, delay=0)
    rig.run(60)
    assert rig.sender.link.path.loss == 0
    assert rig.worst(5) <= LIMITS[rig.settings.policy]


def test_bursts(rig):
    rig.forward = rig.back = lambda seconds: [] if seconds % 2 < 0.7 else [0]
    assert_recovers(rig.run(20))


@pytest.mark.parametrize('seed', [314, 325])  # these have over 16 failures in a row
def test_half_lost_in_both_directions_is_not_taken_for_an_outage(seed):
    rig = Rig(
        lambda t: [math.sin((t + 0.77 * seed) * math.pi / 10)], 50, policy='bounded', heartbeat=0.5
    )
    rig.forward = rig.back = delayed(0.0005, 0.01)
    rig.run(1.2)
    rig.forward, rig.back = (lossy(0.5, each, 0.0005, 0.01) for each in (seed, seed + 999))
    assert rig.run(6).share(1.2) > 0.9


def test_long_outage_holds_then_times_out(rig):
    rig.forward = rig.back = broken
    last = rig.sent[-1][0]
    held = rig.run(last + 2.5 - rig.seconds).estimate().values
    assert rig.run(0.4).estimate().values == held
    assert rig.run(0.2).estimate() is None
    rig.run(28)
    assert rig.count(10) < 5 * 25  # the retries have slowed to about the usual rate
    assert_recovers(rig)


@pytest.mark.parametrize(
    ('policy', 'order'),
    [*itertools.product(['apjsc', 'episodic', 'uniform', 'event'], [3, 5]), ('bounded', 3)],
)
@pytest.mark.parametrize('delay', [0, 0.3])
def test_no_polynomial_runs_away_in_an_outage(policy, order, delay):
    for cut in (2.0, 2.06, 2.13, 3.16):
        rig = Rig(lambda t: [chirp(t)], 500, policy=policy, order=order, period=0.02)
        rig.forward = rig.back = delayed(delay)
        rig.run(cut)
        rig.forward = broken
        for _ in range(100):
            assert abs(rig.run(0.02).estimate().values[0]) < 3  # the signal stays within 1


def test_queue_that_empties_after_an_outage_is_not_played_back(rig):
    rig.forward = lambda seconds: [15 - seconds + seconds / 1000]  # all arrive at 15 s, in order
    rig.run(9.9)
    assert rig.estimate() is None
    rig.forward = perfect
    rig.run(0.2)
    assert rig.estimate().age_ns < ns(HEARTBEAT + 0.1)
    assert_recovers(rig)


def test_very_late_packet_does_not_revive_a_stream(rig):
    rig.forward = lambda seconds: [10]
    rig.run(2)
    rig.forward = broken
    rig.run(15)
    assert all(error is None for time, error in rig.errors if time > 9)


@pytest.mark.parametrize('policy', LIMITS)
def test_under_delay_the_estimate_is_for_the_present(policy):
    rig = Rig(lambda t: [2 * t], policy=policy, order=1)
    rig.forward, rig.back = delayed(0.3, 0.02, seed=1), delayed(0.3, 0.02, seed=2)
    rig.run(30)
    assert rig.receiver.tracks[NAME][-1].clock.delay_ns == pytest.approx(ns(0.3), abs=ns(0.005))
    assert rig.worst(15) * 0.02 < 0.04  # where an estimate for 0.3 s ago would be 0.6 off


def test_time_that_the_sender_takes_is_made_up_for():
    sender, receiver = Sender(), Receiver()
    stream = sender.add_stream(NAME, ['x'], Settings(tolerance=1e-3, policy='uniform', order=1))
    for step in range(500):
        stamp_ns = ns(step / 100)
        stream.update(stamp_ns, [step / 100])
        for packet in sender.poll(stamp_ns + ns(0.003)):  # with no return path, too
            receiver.receive(packet, stamp_ns + ns(0.003))
    assert receiver.estimate(NAME, ns(5)).values == pytest.approx([5], abs=2e-4)


@pytest.mark.parametrize('aware', [False, True])
@pytest.mark.parametrize('policy', LIMITS)
def test_long_round_trip_causes_no_storm(policy, aware):
    reference, rig = Rig(policy=policy).run(45), Rig(policy=policy, channel_aware=aware).run(5)
    rig.forward, rig.back = delayed(0.3, 0.1, seed=1), delayed(0.3, 0.1, seed=2)
    rig.run(40)
    assert rig.count(8) <= 1.3 * reference.count(8) + aware * MOST_PROBED
    assert rig.count(5, 8) <= reference.count(5, 8) + 25 + aware * 25  # while it learns the link
    rig.forward = rig.back = perfect
    assert rig.run(6).worst(45 + 2 * HEARTBEAT) <= LIMITS[rig.settings.policy] + CLOCK_SLACK


@pytest.mark.parametrize('copies', [1, 3])
def test_reordered_and_repeated_packets_never_bring_back_an_older_forecast(copies):
    rig = Rig(lambda t: [chirp(t)], 500)
    rig.forward, rig.back = delayed(0, 0.2, copies, 1), delayed(0, 0.2, copies, 2)
    rig.run(0.3)
    made, used = {}, []
    for _ in range(4000):
        rig.run(0.002)
        forecast, track = rig.stream.forecast, rig.receiver.tracks[NAME][-1]
        made[forecast.origin_ns] = forecast.at(forecast.origin_ns + ns(0.01))
        used.append(track.forecast.origin_ns)
        if used[-1] > ns(0.3):  # it is the very forecast that the sender made
            assert track.forecast.at(used[-1] + ns(0.01)) == made[used[-1]]
    assert used == sorted(used)
    assert len(set(used)) < len(made)  # some were overtaken


def test_reordering_and_duplicates_heal(rig):
    rig.forward, rig.back = delayed(0, 0.8, 2, seed=1), delayed(0, 0.8, 2, seed=2)
    rig.run(20)
    rig.forward = rig.back = perfect
    assert rig.run(6).worst(25 + 0.8 + 2 * HEARTBEAT) <= LIMITS[rig.settings.policy] + CLOCK_SLACK


@pytest.mark.parametrize('back', [perfect, broken])
def test_estimator_restarts(rig, back):
    rig.back = back
    rig.run(60).restart_receiver()
    start = rig.seconds
    assert rig.run(5).worst(start + 2 * HEARTBEAT) <= LIMITS[rig.settings.policy]


def test_sampler_restarts_with_its_clock_set_back(rig):
    rig.robot_clock = lambda time_ns: time_ns - ns(4)
    rig.restart_sender()
    assert_recovers(rig)


def test_packets_from_before_a_restart_change_nothing(rig):
    old = [packet for _, packet in rig.sent]
    rig.robot_clock = lambda time_ns: time_ns - ns(4)
    rig.restart_sender()
    before = rig.run(2).estimate()
    for packet in old:
        rig.receiver.receive(packet, rig.time_ns)
    assert rig.estimate() == before


def test_late_packet_of_an_unseen_earlier_start_does_not_take_over_for_good(rig):
    stray = Rig(lambda t: [9.0])
    for _ in range(3):
        stray.restart_sender()
    rig.receiver.receive(stray.run(0.01).sent[0][1], rig.time_ns)
    assert rig.run(6).worst(5 + 2.6 * HEARTBEAT) <= LIMITS[rig.settings.policy]


def test_time_that_jumps_back_starts_afresh_and_sends_at_once(rig):
    rig.offer = lambda now_ns: rig.stream.update(now_ns - ns(4), [7.0], now_ns=now_ns)
    assert rig.run(0.01).estimate().values == [7.0]


@pytest.mark.parametrize(('offset', 'drift'), [(3600, 1e-4), (-3600, -1e-4), (1.8e9, -1e-4)])
def test_clocks_far_apart_and_drifting(offset, drift):
    rig = Rig(lambda t: [2 * math.sin(t)], rate=50)
    rig.robot_clock = lambda time_ns: ns(offset) + time_ns + round(time_ns * drift)
    assert rig.run(400).worst(1) <= 1 + CLOCK_SLACK  # by now the drift alone is 4 tolerances


def test_sequence_numbers_tags_and_times_wrap_round(monkeypatch):
    monkeypatch.setattr(announcer, 'RENEWAL', 16)
    rig = Rig(lambda t: [t], policy='deadband', tolerance=0.005)
    rig.sender._shared.tags._next = TAGS - SHORT_TAGS - 50
    rig.sender._shared.tags.count = 2**32 - 50
    rig.robot_clock = lambda time_ns: time_ns + 2**32 * SECOND - ns(20)
    assert rig.run(50).worst(0) <= 1
    frames = [read_frame(packet) for _, packet in rig.sent]
    assert len({frame.sequence for frame in frames}) == SEQUENCES < len(frames)
    assert rig.receiver.tracks[NAME][-1].description.generation < 1000
    assert {0, SHORT_TAGS, TAGS - 1} <= {read_records(frame)[0].tag for frame in frames}


def test_with_no_return_path_it_still_works(rig):
    one_way = Rig(policy=rig.settings.policy)
    one_way.back = broken
    assert one_way.run(60).worst(3) <= LIMITS[rig.settings.policy]
    assert one_way.count(0) <= rig.run(55).count(0) + 2  # silence is not taken for loss


def test_retry_waits_for_the_measured_round_trip():
    rig = Rig(lambda t: [0.0], policy='apjsc', heartbeat=2)
    rig.forward = rig.back = delayed(0.1)
    rig.run(21)
    start, rig.forward = rig.seconds, broken
    rig.run(3)
    first, second = [time for time, _ in rig.sent if time > start][:2]
    assert 0.2 <= second - first <= 0.3


def test_feedback_is_rare_on_a_clean_link_and_for_each_packet_on_a_lossy_one():
    rig = Rig(lambda t: [chirp(t)], 500).run(10)
    assert len(rig.answers) < len(rig.sent) / 4
    assert max(len(feedback) for _, feedback in rig.answers) <= largest_feedback(MOST_TIMED)
    sent, answers = len(rig.sent), len(rig.answers)
    rig.forward = lossy(0.25)
    rig.run(10)
    assert len(rig.answers) - answers > 0.65 * (len(rig.sent) - sent)
