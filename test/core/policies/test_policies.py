"""The policies as a user meets them: through a real Sender, with a Receiver at the far end."""

import itertools
import math
import random
from collections import Counter
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.ends.receiver import Receiver
from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.paper.apjsc import Apjsc
from apjsc_ros.core.policies.paper.erasure import expected_peak_growth
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Grid
from apjsc_ros.core.wire.packets import read_frame, read_records
from apjsc_ros.sources.signals import chirp

SLOT = 2_000_000
EPOCH = 1_700_000_000 * SECOND
SCHEDULED = ['apjsc', 'episodic', 'uniform']
WATCHING = ['event', 'deadband', 'dead_reckoning']
COUNTED = Layout(('x',), held=('count',))


class Attempt(NamedTuple):
    stamp: int
    sampled: int  # the stamp of the input that its forecast was made from
    forecast: bytes
    arrived: bool


class Link:
    def __init__(self, channel=None, layout=('x',), tolerance=0.02, acks=True, **options):
        self.sender, self.receiver = Sender(seed=0), Receiver()
        self.stream = self.sender.add_stream('/x', layout, Settings(tolerance=tolerance, **options))
        self.channel, self.acks = Channel(channel or ChannelSettings()), acks
        self.attempts, self.forecasts, self.errors = [], [], []

    def offer(self, stamp, values, held=()):
        self._deliver(stamp)
        self.stream.update(stamp, values, held)
        if not self.forecasts or self.stream.forecast is not self.forecasts[-1]:
            self.forecasts.append(self.stream.forecast)
            self._sampled = stamp
        for packet in self.sender.poll(stamp):
            erased = self.channel.erased
            self.channel.send(packet, stamp)
            (record,) = read_records(read_frame(packet))
            arrived = self.channel.erased == erased
            self.attempts.append(Attempt(stamp, self._sampled, record.body, arrived))
        self._deliver(stamp)

    def play(self, signal, stamps):
        """Offer a signal of one channel, and note the far end's error at each input."""
        for stamp in stamps:
            value = signal((stamp - EPOCH) / SECOND)
            self.offer(stamp, [value])
            if estimate := self.receiver.estimate('/x', stamp):
                self.errors.append(abs(estimate.values[0] - value))
        return self

    @property
    def stamps(self):
        return [attempt.stamp for attempt in self.attempts]

    @property
    def samples(self):
        """The stamps that forecasts were made from, in slots."""
        return sorted({(attempt.sampled - EPOCH) // SLOT for attempt in self.attempts})

    def _deliver(self, now):
        packets, acks = self.channel.advance(now)
        for packet in packets:
            self.receiver.receive(packet, now)
        for ack in acks if self.acks else ():
            self.sender.acknowledge(ack, now)


def inputs(count, period=SLOT):
    return range(EPOCH, EPOCH + count * period, period)


def lossy(loss=0.25, **options):
    return ChannelSettings(loss=loss, seed=1, **options)


def wave(time):
    return math.sin(2 * math.pi * time)


def furthest(forecast):
    """The largest magnitude that an estimator would publish if nothing else ever arrived."""
    ages = np.linspace(0, 1.1 * forecast.horizon_ns, 24)
    return max(abs(forecast.at(forecast.origin_ns + int(age))[0]) for age in ages)


# The paper's rules, against their equations


def predicted(stamps, signal, slot):
    """Equation (2), by least squares on as many samples as it has coefficients."""
    values = [signal(stamp * SLOT / SECOND) for stamp in stamps]
    return np.polyfit(np.subtract(stamps, slot), values, len(stamps) - 1)[-1]


def series(stamps, slot, success):
    """E[Y] at delivery, which is Y times C."""
    return sum(
        success * (1 - success) ** k * math.prod(slot + k - stamp for stamp in stamps)
        for k in range(60)
    )


@pytest.mark.parametrize(('success', 'step_size'), [(1, None), (0.5, None), (0.75, 0.8)])
def test_apjsc_samples_where_the_papers_equations_say(success, step_size):
    link = Link(success_probability=success, step_size=step_size, slot=0.002)
    expected, alpha = [0, 2, 4, 6], None
    slot = 8
    while slot < 2000:
        past = expected[-4:]
        error = abs(chirp(slot * SLOT / SECOND) - predicted(past, chirp, slot))
        seen = error / math.prod(slot - stamp for stamp in past)
        alpha = seen if alpha is None else alpha + (step_size or 0.3) * (seen - alpha)
        expected.append(slot)
        later = itertools.count(slot + 1)
        slot = next(s for s in later if alpha * series(expected[-4:], s, success) >= 0.02)
    assert link.play(chirp, inputs(2000)).samples == expected


@pytest.mark.parametrize('success', [1, 0.5])
def test_event_sends_when_the_error_reaches_the_tolerance_over_c(success):
    samples = Link(policy='event', success_probability=success).play(chirp, inputs(1000)).samples

    def share_of_threshold(past, slot):
        error = abs(chirp(slot * SLOT / SECOND) - predicted(past, chirp, slot))
        return error * series(past, slot, success) / series(past, slot, 1) / 0.02

    assert len(samples) > 50
    for index in range(10, len(samples)):
        past, slot = samples[index - 4 : index], samples[index]
        assert share_of_threshold(past, slot) > 0.99
        assert all(share_of_threshold(past, s) < 1.01 for s in range(past[-1] + 1, slot))


@pytest.mark.parametrize(('success', 'length'), [(1, 5), (0.5, 20)])
def test_episodic_samples_where_the_papers_equations_say(success, length):
    def error(past, slot):
        return abs(chirp(slot * SLOT / SECOND) - predicted(past, chirp, slot))

    def growth(interval):
        return expected_peak_growth(interval, success, length, 3)

    expected = [0, 2, 4, 6, 8]
    alpha = error(expected[:4], 8) / (2 * 4 * 6 * 8)
    while expected[-1] < 4000:
        interval, peak = max(z for z in range(1, 100) if alpha * growth(z) <= 0.02), 0
        for _ in range(length):
            peak = max(peak, error(expected[-4:], expected[-1] + interval))
            expected.append(expected[-1] + interval)
        alpha += 0.5 * (peak / growth(interval) - alpha)
    link = Link(policy='episodic', success_probability=success, episode_length=length, slot=0.002)
    assert link.play(chirp, inputs(4000)).samples == [slot for slot in expected if slot < 4000]
    assert len(set(np.diff(expected))) > 5


@pytest.mark.parametrize('tolerance', [0.003, 0.03, 0.1])
def test_episodic_settles_on_the_longest_interval_that_keeps_the_tolerance(tolerance):
    # The error of order 1 on t^2 is exactly Y = 2 h^2, so alpha is known.
    link = Link(policy='episodic', order=1, tolerance=tolerance, episode_length=5)
    link.play(lambda time: time**2, inputs(5000))
    assert np.diff(link.samples)[-1] == int(math.sqrt(tolerance / 2) / 0.002)


@settings(max_examples=15)
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=4), st.sampled_from(SCHEDULED))
def test_a_polynomial_arrives_exactly(polynomial, policy):
    link = Link(policy=policy, heartbeat=0.02, period=0.01)
    link.play(lambda time: float(np.polyval(polynomial, 10 * time)), inputs(100))
    assert max(link.errors[30:]) < 0.02 / 100


@pytest.mark.parametrize(
    ('policy', 'order', 'signal', 'packets'),
    [
        ('deadband', 3, lambda time: 0.9 * time, 84),  # every 12 slots
        ('dead_reckoning', 1, lambda time: time**2, 15),  # (n^2 + n) slots^2 reaches it at n = 71
    ],
)
def test_todays_rules_send_when_a_tolerance_off(policy, order, signal, packets):
    link = Link(policy=policy, order=order).play(signal, inputs(1000))
    assert len(link.attempts) == pytest.approx(packets, abs=2)
    assert 0.018 < max(link.errors) < 0.02


@pytest.mark.parametrize('policy', WATCHING)
def test_a_watching_policy_keeps_the_tolerance_on_a_perfect_link(policy):
    link = Link(policy=policy).play(chirp, inputs(2000))
    assert max(link.errors) < 0.02
    assert len(link.attempts) < 1900


# Sampling only when due


@pytest.mark.parametrize('policy', SCHEDULED)
def test_no_value_between_the_instants_is_looked_at(policy):
    honest = Link(lossy(), policy=policy).play(chirp, inputs(2000))
    instants = {attempt.sampled for attempt in honest.attempts}
    blind = Link(lossy(), policy=policy)
    for stamp in inputs(2000):
        blind.offer(stamp, [chirp((stamp - EPOCH) / SECOND) if stamp in instants else 1e9])
    assert blind.attempts == honest.attempts
    assert len(instants) < 700


@pytest.mark.parametrize('signal', [chirp, lambda time: 1.0])
@pytest.mark.parametrize('policy', SCHEDULED)
def test_a_driver_that_sleeps_until_due_sends_the_same_packets(policy, signal):
    options = {'policy': policy, 'slot': 0.002, 'heartbeat': 0.25}
    awake = Link(lossy(), **options).play(signal, inputs(2000))
    sleepy, stamp, wakings = Link(lossy(), **options), EPOCH, 0
    while stamp < EPOCH + 2000 * SLOT and wakings < 2000:
        sleepy.play(signal, [stamp])
        stamp += SLOT * round((sleepy.stream.next_due_ns - stamp) / SLOT)
        wakings += 1
    assert sleepy.attempts == awake.attempts
    assert wakings == len(awake.attempts)


@pytest.mark.parametrize('policy', WATCHING)
def test_a_watching_policy_never_lets_the_driver_sleep(policy):
    assert Link(policy=policy, slot=0.002).play(wave, inputs(50)).stream.next_due_ns is None


# Erasures


def retries(link):
    """Each lost attempt, with the one after it."""
    pairs = [pair for pair in itertools.pairwise(link.attempts) if not pair[0].arrived]
    assert len(pairs) > 50
    assert all(again.stamp == lost.stamp + SLOT for lost, again in pairs)
    return pairs


def test_apjsc_resends_the_same_sample_in_the_next_slot():
    link = Link(lossy(0.4), success_probability=0.6, slot=0.002).play(chirp, inputs(3000))
    assert all(again.sampled == lost.sampled for lost, again in retries(link)[5:])


def test_event_sends_its_newest_sample_in_the_next_slot():
    link = Link(lossy(0.4), policy='event').play(chirp, inputs(3000))
    assert all(again.sampled == again.stamp for _, again in retries(link))


@pytest.mark.parametrize('policy', ['event', 'uniform'])
def test_a_lost_sample_leaves_the_predictor(policy):
    link = Link(lossy(0.4), policy=policy, period=0.004).play(chirp, inputs(1000))
    arrived = [(attempt.sampled - EPOCH) // SLOT for attempt in link.attempts if attempt.arrived]
    forecasts = dict(zip(link.samples, link.forecasts))
    assert len(arrived) < len(forecasts) - 20
    for index in range(10, len(arrived)):
        slot = arrived[index] + 1
        expected = predicted(arrived[index - 3 : index + 1], chirp, slot)
        assert forecasts[slot - 1].at(EPOCH + slot * SLOT)[0] == pytest.approx(expected, abs=5e-5)


def test_episodic_gives_a_sample_at_most_z_attempts():
    link = Link(lossy(0.5), policy='episodic', tolerance=0.001, slot=0.002)
    link.play(chirp, inputs(3000))
    made = Counter((attempt.sampled - EPOCH) // SLOT for attempt in link.attempts)
    arrived = {(attempt.sampled - EPOCH) // SLOT for attempt in link.attempts if attempt.arrived}
    intervals = np.diff(link.samples)
    _, *lengths, _ = (len(list(same)) for _, same in itertools.groupby(intervals))
    assert {length % 20 for length in lengths} == {0}  # so no retry has put a sample off
    dropped = 0
    for sample, interval in zip(link.samples, intervals):
        assert made[sample] <= interval if sample in arrived else made[sample] == interval
        dropped += sample not in arrived
    assert dropped > 10


@pytest.mark.parametrize('policy', ['apjsc', 'event'])
def test_channel_agnostic_scheduling_ignores_the_success_probability(policy):
    def run(**options):
        return Link(lossy(0.5), policy=policy, **options).play(chirp, inputs(3000))

    agnostic, aware = (
        run(success_probability=0.5, channel_aware=False),
        run(success_probability=0.5),
    )
    assert agnostic.attempts == run(success_probability=1).attempts
    assert agnostic.attempts == run(channel_aware=False).attempts
    assert len(aware.attempts) > len(agnostic.attempts)
    assert fmean(aware.errors) < 0.9 * fmean(agnostic.errors)


def test_a_learned_success_probability_does_what_the_given_one_does():
    def samples(success):
        link = Link(lossy(0.5), success_probability=success, predictor='taylor')
        return len(link.play(chirp, inputs(4000)).samples)

    given, learned, ignored = samples(0.5), samples(None), samples(1)
    assert abs(learned - given) < (given - ignored) / 4


@pytest.mark.parametrize('policy', SCHEDULED + WATCHING)
def test_nothing_waits_for_an_ack(policy):
    answered = Link(policy=policy).play(wave, inputs(1500))
    deaf = Link(policy=policy, acks=False).play(wave, inputs(1500))
    assert deaf.stamps == answered.stamps
    assert deaf.errors == answered.errors


@pytest.mark.parametrize('policy', ['apjsc', 'episodic', 'event'])
def test_sampling_goes_on_while_acks_take_many_intervals(policy):
    prompt = Link(policy=policy).play(chirp, inputs(2000))
    late = Link(ChannelSettings(delay=0.2), policy=policy).play(chirp, inputs(2000))
    assert len(late.samples) == pytest.approx(len(prompt.samples), rel=0.03)


# Time


def test_uniform_keeps_8_hz_of_a_10_hz_input():
    link = Link(policy='uniform', period=0.125).play(wave, inputs(1000, SECOND // 10))
    assert len(link.attempts) == pytest.approx(800, abs=1)


def test_uniform_does_not_catch_up_after_a_pause():
    stamps = [*inputs(500), *inputs(2000)[1500:]]
    link = Link(policy='uniform', period=0.1).play(wave, stamps)
    assert min(np.diff(link.stamps)) == SECOND // 10


@pytest.mark.parametrize('policy', ['apjsc', 'episodic'])
def test_a_1_khz_topic_adapts_as_a_100_hz_one(policy):
    def slots(period):
        def signal(time):  # the same values at either rate, and they turn rough half way
            slot = time * SECOND / period
            return math.sin(slot / 40 + max(0, slot - 1000) / 5)

        link = Link(policy=policy, heartbeat=100 * period / SECOND)
        return [
            (stamp - EPOCH) // period for stamp in link.play(signal, inputs(2000, period)).stamps
        ]

    fast = slots(SECOND // 1000)
    assert fast == slots(SECOND // 100)
    assert np.diff(fast)[-1] <= 3


@pytest.mark.parametrize('heartbeat', [0.1, 1.0])
@pytest.mark.parametrize('policy', SCHEDULED + WATCHING)
def test_the_heartbeat_caps_the_silence(policy, heartbeat):
    link = Link(policy=policy, heartbeat=heartbeat, period=60).play(lambda time: 4.0, inputs(2000))
    silences = np.diff([*link.stamps, EPOCH + 2000 * SLOT])
    assert silences[0] <= heartbeat * SECOND + SLOT  # the input period is not known yet
    assert max(silences[1:]) == heartbeat * SECOND
    assert len(link.attempts) <= 4 / heartbeat + 5


def test_apjsc_wakes_up_after_a_long_standstill():
    link = Link().play(lambda time: wave(max(0, time - 10.5)), inputs(1600, SECOND // 100))
    assert max(link.errors[-200:]) < 0.05


@pytest.mark.parametrize('policy', ['apjsc', 'episodic', 'uniform', 'event', 'dead_reckoning'])
def test_bursts_of_stamps_do_not_become_slopes(policy):
    """A driver reads four values at once, and stamps them microseconds apart."""
    link = Link(policy=policy, tolerance=0.01, period=0.01)
    for index in range(1000):
        stamp = EPOCH + index // 4 * 4 * SLOT + index % 4 * 5000
        link.offer(stamp, [wave(index * SLOT / SECOND)])
    assert max(map(furthest, link.forecasts[20:])) < 3


def test_apjsc_follows_a_wider_tolerance_at_once():
    """The byte budget widens the tolerance. Alpha belongs to the signal, and must not change."""
    narrow = Tolerance([0.001])
    conditions = Conditions(Settings(tolerance=0.001, order=1), narrow, SECOND, SLOT)
    policy, grid = Apjsc(conditions), Grid(0, (0.0,), narrow.limits, (0,), ())

    def interval():
        stamp = policy.due_ns
        policy.forecast(stamp, [(stamp / SECOND) ** 2], grid, lost=False)
        return (policy.due_ns - stamp) // SLOT

    last = [interval() for _ in range(20)][-1]
    conditions.tolerance = narrow.scaled(16)
    # The error of order 1 on t^2 is Y itself.
    assert interval() == next(n for n in itertools.count() if n * (n + last) * 0.002**2 >= 0.016)


# Vectors and held fields


def test_the_channel_furthest_from_its_tolerance_sets_the_pace():
    pair = Link(layout=('a', 'b'), fields=['a', 'b'], tolerance=[100, 0.02])
    for stamp in inputs(2000):
        value = chirp((stamp - EPOCH) / SECOND)
        pair.offer(stamp, [50 * value, value])
    assert pair.stamps == Link().play(chirp, inputs(2000)).stamps


@pytest.mark.parametrize('bad', [math.nan, math.inf])
@pytest.mark.parametrize('policy', SCHEDULED + WATCHING)
def test_a_nan_stays_in_its_channel(policy, bad):
    link, rows = Link(layout=('good', 'bad'), policy=policy, period=0.02), []
    for index, stamp in enumerate(inputs(1500)):
        value = wave(0.25 + index * SLOT / SECOND)
        link.offer(stamp, [value, bad if 500 <= index < 1000 else value])
        rows.append(np.subtract(link.receiver.estimate('/x', stamp).values, value))
    good, other = np.abs(rows).T
    assert good[100:].max() < 0.1
    assert not np.isfinite(other[600:1000]).any()
    assert other[1300:].max() < 0.1


def test_a_channel_that_turns_nan_does_not_hurry_the_others():
    link = Link(layout=('good', 'bad'))
    for stamp in inputs(2000):
        time = (stamp - EPOCH) / SECOND
        link.offer(stamp, [chirp(time), 0.0 if time < 2 else math.nan])
    assert link.stamps == Link().play(chirp, inputs(2000)).stamps


@pytest.mark.parametrize('policy', SCHEDULED)
def test_a_sample_out_of_turn_does_not_turn_noise_into_a_slope(policy):
    link, noise = Link(layout=COUNTED, policy=policy, period=0.2, tolerance=0.1), random.Random(0)
    count, changed, errors = 0, False, []
    for index, stamp in enumerate(inputs(6000)):
        # A held field changes in the slot after each regular sample.
        changed = index > 4000 and not changed and link.attempts[-1].stamp == stamp - SLOT
        count += changed
        link.offer(stamp, [noise.uniform(-0.002, 0.002)], (count,))
        errors.append(abs(link.receiver.estimate('/x', stamp).values[0]))
    assert count > 1
    assert max(errors[4000:]) < 0.05


def test_episodic_does_not_slow_down_while_a_held_field_sends_for_it():
    link = Link(layout=COUNTED, policy='episodic')
    for index, stamp in enumerate(inputs(4000)):
        link.offer(stamp, [wave(index * SLOT / SECOND)], (min(max(index, 2000), 3000) // 2,))
    intervals = dict(zip(link.samples, np.diff(link.samples)))
    assert intervals[3000] == intervals[max(slot for slot in intervals if slot < 1950)]


# Outages


def jumps():
    generator, level = random.Random(1), 0.0
    for _ in range(6000):
        level = generator.uniform(-1, 1) if generator.random() < 1 / 150 else level
        yield level


def noisy():
    generator = random.Random(1)
    return (0.9 * math.sin(index / 50) + generator.uniform(-0.03, 0.03) for index in range(600))


@pytest.mark.parametrize('delay', [0, 2])
@pytest.mark.parametrize('signal', [jumps, noisy])
@pytest.mark.parametrize('policy', ['event', 'dead_reckoning', 'apjsc'])
def test_no_forecast_runs_away_if_it_is_the_last_to_arrive(policy, signal, delay):
    link = Link(ChannelSettings(delay=delay), policy=policy)
    for index, value in enumerate(signal()):
        link.offer(EPOCH + index * SECOND // 100, [value])
    # A cubic through values of up to 1 can be at 15 one interval on.
    assert max(map(furthest, link.forecasts)) < 15


@pytest.mark.parametrize('policy', ['event', 'dead_reckoning'])
def test_a_forecast_does_not_leave_the_envelope_and_come_back(policy):
    link = Link(policy=policy).play(chirp, inputs(2000, SECOND // 100))
    assert max(map(furthest, link.forecasts)) < 1 + 2 * 0.88  # two margins


def test_a_steady_trend_is_not_held_back():
    link = Link(policy='event').play(lambda time: 3 * time, inputs(3000, SECOND // 100))
    assert set(np.diff(link.stamps)[-20:]) == {SECOND}
