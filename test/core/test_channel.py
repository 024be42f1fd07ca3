import itertools
import statistics
from dataclasses import replace

import pytest

from apjsc_ros.core.channel import Channel, Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.wire import packets
from support.rig import ns


def packet(number):
    return packets.Frame(packets.FORECAST, number % 4096, True, b'abc').encode()


def fates(count=20_000, **settings):
    """Return whether each packet arrived, and its ACK or None."""
    channel, result = Channel(ChannelSettings(**settings)), []
    for number in range(count):
        channel.send(packet(number), number)
        arrived, acks = channel.advance(number)
        result.append((bool(arrived), packets.read_frame(acks[0]) if acks else None))
    return result


@pytest.mark.parametrize(('burst', 'mean_run'), [(1, 1 / 0.75), (8, 8)])
def test_share_and_run_length_of_erasures(burst, mean_run):
    arrived = [fate for fate, _ in fates(loss=0.25, burst=burst)]
    runs = [len(list(run)) for fate, run in itertools.groupby(arrived) if not fate]
    assert 1 - statistics.mean(arrived) == pytest.approx(0.25, abs=0.025)
    assert statistics.mean(runs) == pytest.approx(mean_run, rel=0.1)


def test_each_attempt_is_answered_by_name():
    for number, (arrived, ack) in enumerate(fates(200, loss=0.5)):
        assert ack[:2] == (packets.ARRIVED if arrived else packets.LOST, number)


def test_seed_fixes_the_erasures_whatever_happens_to_acks():
    plain, deaf = fates(2000, loss=0.3, seed=4), fates(2000, loss=0.3, seed=4, ack_loss=0.4)
    assert [fate for fate, _ in plain] == [fate for fate, _ in deaf]
    assert plain != fates(2000, loss=0.3, seed=5)
    assert sum(ack is None for _, ack in deaf) == pytest.approx(800, rel=0.1)


def test_packets_and_acks_are_each_delayed():
    channel = Channel(ChannelSettings(delay=0.1, jitter=0.01))
    channel.send(packet(1), 0)
    assert channel.advance(ns(0.099)) == ([], [])
    assert channel.advance(ns(0.199)) == ([packet(1)], [])
    assert len(channel.advance(ns(0.22))[1]) == 1


def test_fades_last_a_time_however_often_packets_go():
    for period in (0.002, 0.02):
        channel, arrived = Channel(ChannelSettings(loss=0.2, fade=0.2)), []
        for number in range(30_000):
            channel.send(packet(number), ns(number * period))
            arrived.append(bool(channel.advance(ns(number * period))[0]))
        runs = [len(list(run)) for fate, run in itertools.groupby(arrived) if not fate]
        assert 1 - statistics.mean(arrived) == pytest.approx(0.2, abs=0.05)
        assert statistics.mean(runs) * period == pytest.approx(0.2, rel=0.25)


def test_the_estimator_cannot_report_what_it_did_not_get():
    for arrived, ack in fates(200, loss=0.5, feedback='estimator'):
        assert ack.kind == packets.ARRIVED if arrived else ack is None


def test_a_preset_gives_defaults_that_yield_to_what_is_given():
    radio = ChannelSettings(
        loss=0.25, ack_loss=0.25, delay=0.05, jitter=0.01, feedback='estimator', preset='radio'
    )
    assert ChannelSettings.create(preset='radio') == radio
    assert ChannelSettings.create(preset='radio', loss=0) == replace(radio, loss=0, ack_loss=0)


def test_senders_share_a_bottleneck_and_each_gets_its_own_answers():
    medium = Medium(ChannelSettings(rate=1000))
    first, second = Channel(medium), Channel(medium)
    first.send(packet(1), 0)
    second.send(packet(2), 0)
    assert first.advance(ns(1))[0] == [packet(1)]
    assert second.next_event_ns == 2 * ns((len(packet(1)) + 28) / 1000)
    arrived, (ack,) = second.advance(ns(1))
    assert arrived == [packet(2)] and packets.read_frame(ack)[:2] == (packets.ARRIVED, 2)
    assert first.next_event_ns is second.next_event_ns is None


def test_not_even_the_link_layer_reports_a_full_queue():
    channel = Channel(ChannelSettings(rate=1000, queue=0))
    channel.send(packet(1), 0)
    channel.send(packet(2), 0)
    assert list(map(len, channel.advance(ns(1)))) == [1, 1]
