"""The released Python API: names, arguments, defaults and results."""

import inspect
import math

import numpy as np
import pytest

import apjsc_ros
from apjsc_ros import InputError, Layout, PacketError, Receiver, Sender, Settings, simulate

SECOND = 1_000_000_000
POLICIES = ['apjsc', 'episodic', 'event', 'uniform', 'bounded', 'deadband', 'dead_reckoning']
SAMPLING = {
    'policy': 'apjsc',
    'order': 3,
    'predictor': 'newton',
    'success_probability': None,
    'channel_aware': True,
    'step_size': None,
    'episode_length': 20,
    'period': 0.1,
    'heartbeat': 1,
    'slot': None,
    'priority': 1,
    'confidence': 0.99,
}
INPUT = {'fields': (), 'delivery': None, 'key': (), 'angles': (), 'integers': ()}
LINK = {'loss': 0, 'burst': 1, 'delay': 0, 'jitter': 0, 'ack_loss': 0, 'seed': 0}
LINK |= {'fade': 0, 'feedback': 'link'}
TIMES = np.arange(0, 2, 0.02)
STREAM = Sender().add_stream('/s', ['x'], Settings(tolerance=1))


def test_names():
    names = {'InputError', 'Layout', 'PacketError', 'Receiver', 'Sender', 'Settings', 'simulate'}
    assert names <= set(apjsc_ros.__all__)


@pytest.mark.parametrize(
    ('function', 'positional', 'defaults'),
    [
        (simulate, 'times values tolerance', {'rotations': ()}),
        (Layout, 'channels', {'rotations': (), 'held': ()}),
        (Sender, '', {'max_bytes_per_second': 0, 'mtu': 1280, 'header_bytes': 28, 'line': None}),
        (Sender().add_stream, 'name layout settings', {}),
        (Sender().poll, 'now_ns', {}),
        (Sender().acknowledge, 'feedback now_ns', {}),
        (STREAM.update, 'stamp_ns values', {'held': (), 'now_ns': None}),
        (Receiver, '', {'timeout': None}),
        (Receiver().receive, 'packet now_ns', {}),
        (Receiver().estimate, 'name now_ns', {}),
    ],
    ids=lambda value: getattr(value, '__name__', ''),
)
def test_arguments_keep_their_names_places_and_defaults(function, positional, defaults):
    signature, names = inspect.signature(function), positional.split()
    by_place = signature.bind(*names)
    by_name = signature.bind(**{name: name for name in names}, **defaults)
    by_place.apply_defaults()
    by_name.apply_defaults()
    assert by_place.arguments == by_name.arguments


def test_settings_keep_their_defaults():
    assert Settings(tolerance=0.1) == Settings(tolerance=0.1, **INPUT, **SAMPLING)


@pytest.mark.parametrize('policy', POLICIES)
@pytest.mark.parametrize('predictor', ['newton', 'taylor'])
def test_policies_and_predictors(policy, predictor):
    run = simulate(TIMES, np.sin(TIMES), 0.05, policy=policy, predictor=predictor)
    assert 0 < run.transmissions < run.samples


def test_simulate_keeps_its_settings_and_figures():
    values = np.column_stack([TIMES, 0 * TIMES, 0 * TIMES, np.sin(TIMES), np.cos(TIMES)])
    run = simulate(TIMES, values, [0.1, 0.2, 0.2, 0.2, 0.2], rotations=[1], **SAMPLING, **LINK)
    assert (run.samples, run.duration) == (100, pytest.approx(1.98))
    assert (run.estimate.shape, run.sent.shape) == ((100, 5), (100,))
    assert run.bytes > run.transmissions == run.delivered > 0
    assert run.feedback_bytes > run.feedback_packets > 0
    assert min(run.max_error, run.max_error_ratio, run.rms_error, run.mean_peak_error) > 0
    assert 0 < run.within_tolerance <= 1
    assert run.error_bound_ratio > 0
    assert run.cause in ('none', 'budget', 'loss', 'policy', 'unpredictable signal', 'delay')


@pytest.mark.parametrize(
    ('preset', 'loss', 'delay', 'jitter'),
    [
        ('wifi', 0.05, 0.005, 0.02),
        ('lte', 0.02, 0.04, 0.02),
        ('radio', 0.25, 0.05, 0.01),
        ('half', 0.5, 0.02, 0),
    ],
)
def test_presets(preset, loss, delay, jitter):
    link = {
        'loss': loss,
        'ack_loss': loss,
        'delay': delay,
        'jitter': jitter,
        'feedback': 'estimator',
    }
    named, given = (
        simulate(TIMES, np.sin(9 * TIMES), 0.01, **each) for each in ({'preset': preset}, link)
    )
    np.testing.assert_array_equal(named.estimate, given.estimate)


@pytest.mark.parametrize(
    ('text', 'tolerance'),
    [
        ('0.5m', 0.5),
        ('2cm', 0.02),
        ('5mm', 0.005),
        ('1km', 1000),
        ('0.1rad', 0.1),
        ('2deg', math.radians(2)),
        ('10%', 0.3),
    ],
)
def test_units_of_a_tolerance(text, tolerance):
    sender, receiver = Sender(), Receiver()
    sender.add_stream('/s', ['x'], Settings(tolerance=text)).update(0, [3])
    for packet in sender.poll(0):
        receiver.receive(packet, 0)
    assert receiver.estimate('/s', 0).tolerances == pytest.approx([tolerance])


def test_latest_gives_the_last_that_arrived_and_the_sender_says_when_to_poll():
    sender, receiver = Sender(), Receiver()
    stream = sender.add_stream('/goal', ['x'], Settings(delivery='latest'))
    assert sender.next_poll_ns is None
    stream.update(0, [math.pi])
    assert sender.poll(0)  # and these are lost
    for _ in range(9):
        for packet in sender.poll(now_ns := sender.next_poll_ns):
            receiver.receive(packet, now_ns)
        if receiver.streams:
            break
    assert receiver.estimate('/goal', now_ns).values == [math.pi]


def test_a_sample_from_sender_to_receiver():
    sender, receiver = Sender(), Receiver(timeout=2)
    layout = Layout(('x', 'qx', 'qy', 'qz', 'qw'), rotations=(1,), held=('mode',))
    settings = Settings(fields=['x', 'q*'], tolerance=[0.5, 0.25], policy='event')
    stream = sender.add_stream('/pose', layout, settings)
    assert receiver.estimate('/pose', 0) is None
    stream.update(5 * SECOND, [2, 0, 0, 0.6, 0.8], ('docked',), now_ns=0)
    for packet in sender.poll(0):
        if feedback := receiver.receive(packet, 0):
            sender.acknowledge(feedback, 0)

    estimate = receiver.estimate('/pose', SECOND)
    assert list(receiver.streams) == ['/pose']
    assert estimate.values == pytest.approx([2, 0, 0, 0.6, 0.8], abs=0.25)
    assert (estimate.held, estimate.layout) == (('docked',), layout)
    assert estimate.age_ns == pytest.approx(SECOND, rel=0.01)
    assert estimate.tolerances == (0.5, 0.25, 0.25, 0.25, 0.25)
    fields = ('values', 'held', 'layout', 'age_ns', 'tolerances')
    assert estimate[:5] == tuple(getattr(estimate, name) for name in fields)
    assert stream.next_due_ns is None
    assert receiver.estimate('/pose', 5 * SECOND // 2) is None


def test_a_stream_with_a_slot_says_when_it_is_due():
    stream = Sender().add_stream('/tilt', ['angle'], Settings(tolerance=0.01, slot=0.001))
    stream.update(0, [math.pi])
    assert 0 < stream.next_due_ns <= SECOND


def test_errors():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match='tolerance'):
        Settings(tolerance=-1)
    for take in (Receiver().receive, Sender().acknowledge):
        with pytest.raises(PacketError):
            take(b'', 0)
