"""A sender on a slow half-duplex line, in memory."""

import math
import random
from statistics import fmean

import pytest

from apjsc_ros import Settings
from benchmarks.radio import Radio
from benchmarks.serial_ends import SerialEnds
from support.rig import NAME, SECOND

RATE = 50


def drive(ends, signal, seconds, **settings):
    """Return the stream, and the estimate of the first channel at each input."""
    channels = [f'c{index}' for index in range(len(signal(0)))]
    stream, estimates = ends.sender.add_stream(NAME, channels, Settings(**settings)), []
    for step in range(seconds * RATE):
        ends.advance(step * SECOND // RATE)
        stream.update(ends.now_ns, signal(step / RATE))
        ends.poll()
        estimates.append((step / RATE, (ends.estimate(NAME) or [None])[0]))
    return stream, estimates


def noise(channels):
    generator = random.Random(0)
    return lambda seconds: [generator.gauss(0, 1) for _ in range(channels)]


@pytest.mark.parametrize(('rate', 'channels'), [(2400, 1), (9600, 8), (57_600, 200)])
def test_overload_widens_the_tolerance_and_queues_nothing(rate, channels):
    """The last case needs fragments."""
    radio = Radio(rate)
    ends = SerialEnds(radio)
    stream, _ = drive(ends, noise(channels), 12, policy='deadband', tolerance=0.001)
    assert min(stream.conditions.tolerance.limits) > 0.1
    assert {burst.station for burst in radio.log} == {'robot', 'base'}
    assert max(burst.queued for burst in radio.log) == 0  # nor did the two directions ever meet
    assert max(len(burst.data) for burst in radio.log) <= 256
    assert 0.5 < sum(len(burst.data) for burst in radio.log) / 12 / radio.bytes_per_second < 1


@pytest.mark.parametrize(('asked', 'cap'), [(300, 300), (5000, 960)])
def test_the_cap_is_the_lower_of_the_line_and_the_setting(asked, cap):
    radio = Radio(9600)
    ends = SerialEnds(radio, max_bytes_per_second=asked)
    drive(ends, noise(8), 5, policy='deadband', tolerance=0.001)
    assert 0.5 * cap < sum(len(burst.data) for burst in radio.log) / 5 < cap


def test_a_packet_being_longer_than_its_answer_does_not_shift_the_clock():
    """The signal is the time. Taking both directions as equally long puts it far off."""
    settings = {'policy': 'dead_reckoning', 'order': 1, 'tolerance': 0.001}
    _, estimates = drive(SerialEnds(Radio(2400)), lambda seconds: [seconds], 20, **settings)
    assert max(abs(time - estimate) for time, estimate in estimates[-RATE:]) < 0.003


def test_on_a_noisy_line_the_tolerance_is_kept():
    ends = SerialEnds(Radio(9600, flip=5e-4, drop=3e-3))
    _, estimates = drive(ends, lambda t: [math.sin(t)], 80, policy='bounded', tolerance=0.02)
    errors = [abs(math.sin(time) - estimate) for time, estimate in estimates[5 * RATE :]]
    assert ends.at_base.damaged > 5 and ends.at_robot.damaged > 0
    assert fmean(error <= 0.02 for error in errors) > 0.97
