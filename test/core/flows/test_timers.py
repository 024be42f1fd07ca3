"""What the sender does when no input comes."""

import math

import pytest

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.flows.estimate import timers
from apjsc_ros.core.settings import POLICIES
from support.rig import Rig, broken, delayed, ns

PERIOD, DELAY = 0.05, 0.03
ENDINGS = {
    'one zero': lambda t: [0.5 * (t < 4.99)],
    'eases to zero': lambda t: [min(0.5, max(0.0, 5 - t))],
    'in full swing': lambda t: [math.sin(3 * min(t, 5))],
}


def stopped(ending, policy):
    rig = Rig(ENDINGS[ending], rate=1 / PERIOD, policy=policy, order=3)
    rig.forward = rig.back = delayed(DELAY)
    rig.run(5).running = False
    rig.step_ns = ns(0.01)
    return rig


@pytest.mark.parametrize('ending', ENDINGS)
@pytest.mark.parametrize('policy', POLICIES)
def test_the_last_value_is_held_within_three_periods_and_then_times_out(policy, ending):
    rig = stopped(ending, policy).run(3 * PERIOD + DELAY)
    assert rig.estimate().values == rig.run(1.5).estimate().values == ENDINGS[ending](5)
    assert rig.run(1.4).estimate() is None
    assert rig.count(5.5) == 0
    assert rig.sender.next_poll_ns is None


@pytest.mark.parametrize('policy', POLICIES)
def test_it_arrives_though_the_last_packets_were_lost(policy):
    rig = stopped('one zero', policy)
    rig.forward = lambda seconds: [DELAY] * (seconds > 5.5)
    rig._events.clear()
    assert rig.run(0.8).estimate().values == [0]


def test_on_a_lossy_link_its_copies_do_not_wait_for_feedback():
    def is_in_time(seed):
        rig = Rig(lambda t: [math.sin(3 * t)], rate=1 / PERIOD).over('half', seed).run(8)
        rig.running, rig.step_ns = False, ns(0.01)
        return rig.run(3 * PERIOD + 0.02).estimate().values == [math.sin(24)]

    assert sum(map(is_in_time, range(20))) >= 19


def test_a_source_that_keeps_pausing_gets_copies_only_of_values_that_matter(monkeypatch):
    def trial(tolerance, seed):
        rig = Rig(lambda t: [t % 1], policy='deadband', tolerance=tolerance).over('radio', seed)
        rig.run(30)  # until the clocks are mapped, which takes packets of its own
        for _ in range(30):
            rig.running = True
            rig.run(0.1).running = False
            rig.run(0.4)
        return rig.count(35)

    def packets(tolerance):
        return sum(trial(tolerance, seed) for seed in range(3))

    harmless, urgent = packets(2), packets(0.01)
    monkeypatch.setattr(timers, 'HABIT', 0)
    assert harmless < 0.7 * packets(2)
    assert urgent > 0.9 * packets(0.01)


def test_input_that_resumes_is_followed_at_once():
    rig = Rig(lambda t: [t], policy='uniform', period=0.9).run(5)
    rig.running = False
    rig.run(0.2).running = True
    assert rig.run(0.01).errors[-1][1] < 0.02


def test_a_retry_does_not_wait_for_a_slow_topic():
    rig = Rig(lambda t: [float(t > 9.5)], rate=1, policy='deadband')
    rig.back = delayed(DELAY)
    rig.forward = lambda seconds: [] if 9.9 < seconds < 10.01 else [DELAY]
    rig.run(11)
    first, second = [time for time, _ in rig.sent if time > 9.9][:2]
    assert second - first == pytest.approx(2 * DELAY, abs=0.02)


def test_a_single_input_is_retried():
    sender, receiver = Sender(), Receiver()
    sender.add_stream('/mode', ['x'], Settings(tolerance=1)).update(0, [4.0])
    assert sender.poll(0)
    packets = []
    while not packets and (now_ns := sender.next_poll_ns) < ns(3):
        packets = sender.poll(now_ns)
    receiver.receive(packets[0], now_ns)
    assert receiver.estimate('/mode', now_ns).values == [4]


def test_retries_end_in_an_outage():
    rig = stopped('in full swing', 'bounded')
    rig.forward = broken
    assert rig.run(10).count(8.1) == 0 < rig.count(5)
    assert rig.sender.next_poll_ns is None


@pytest.mark.parametrize(
    'arrival',
    [lambda n: n // 8 * 0.08 + n % 8 * 1e-5, lambda n: n / 100 + 0.03 * (n // 50)],
    ids=['bursts', 'stalls'],
)
def test_gaps_that_recur_are_not_taken_for_stops(arrival):
    sender, holds = Sender(), 0
    stream = sender.add_stream('/x', ['x'], Settings(tolerance=1, policy='deadband'))
    for index in range(1000):
        now_ns = ns(arrival(index))
        if (due_ns := sender.next_poll_ns) is not None and due_ns < now_ns:
            holds += len(sender.poll(due_ns))
        stream.update(ns(index / 100), [index / 1000], now_ns=now_ns)
        sender.poll(now_ns)
    assert holds <= 3


def test_a_driver_that_sleeps_is_not_taken_for_stopped():
    rig = Rig(lambda t: [math.sin(t)], rate=1000, policy='apjsc', order=3, slot=0.001)
    offer = rig.offer
    rig.offer = lambda now_ns: now_ns >= (rig.stream.next_due_ns or 0) and offer(now_ns)
    awake = Rig(rig.signal, rate=1000, policy='apjsc', order=3, slot=0.001).run(6)
    assert rig.run(6).count(0) == awake.count(0)
    awake.running = False
    assert awake.run(0.003).estimate().values == [math.sin(6)]


def test_a_driver_that_follows_the_timer_gets_what_the_budget_held_back():
    rig = Rig(lambda t: [math.sin(40 * t)], sender={'max_bytes_per_second': 300}).run(5)
    rig.running = False
    assert rig.run(1.2).estimate().values == [math.sin(200)]


@pytest.mark.parametrize('late', range(3, 8))
def test_a_link_may_turn_out_to_be_perfect_while_the_input_pauses(late):
    """The sender's own latency counts as delay, until it is forgotten."""
    sender, receiver = Sender(), Receiver()
    stream = sender.add_stream('/a', ['x'], Settings(tolerance=0.5, policy='bounded'))
    for step in range(1000):
        now_ns = ns(step / 100)
        if step % 20 < 10:
            stream.update(now_ns, [step // 20 + step % 20 / 100])
        now_ns += ns(late / 1000) * (step in (40, 60, 80))
        for packet in sender.poll(now_ns):
            if feedback := receiver.receive(packet, now_ns):
                sender.acknowledge(feedback, now_ns)
    assert receiver.estimate('/a', now_ns).values == [49.09]


def test_a_lost_heartbeat_is_sent_again_before_the_base_times_out():
    rig = Rig(lambda t: [0.0], policy='bounded').over('wifi').run(60)
    link, since = rig.forward, rig.seconds
    rig.forward = lambda seconds: link(seconds) * (rig.count(since) > 3)
    assert all(rig.run(0.1).estimate() for _ in range(50))


def test_input_that_resumes_while_the_link_is_busy_is_followed_when_it_is_free():
    rig = Rig(lambda t: [t], policy='uniform', period=5, heartbeat=5).run(6.5)
    rig.running = False
    rig.run(0.2).sender.link.pace.opens_ns = ns(6.75)
    rig.running = True
    assert rig.run(0.04).count(6.7) == 0
    assert rig.run(0.03).errors[-1][1] < 0.02
