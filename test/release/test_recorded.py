"""Packets recorded in each released wire format read the same in every later release."""

import json

import pytest

from apjsc_ros import Receiver

CLOCK_MAP_MS = 10  # room for a better clock map; the recorded link's delay is 40


def as_json(value):
    return json.loads(json.dumps(value, default=bytes.hex))


def at_age(receiver, name, now_ns, age_ns):
    """Return the estimate at an age of information, however the two clocks are related."""
    for _ in range(20):
        estimate = receiver.estimate(name, now_ns)
        now_ns += age_ns - estimate.age_ns
    assert abs(estimate.age_ns - age_ns) <= 1
    return estimate


def test_recorded_packets_give_the_recorded_estimates(stored):
    receiver = Receiver()
    rows = stored('v1', 'recorded_v1')['packets']
    for row, ages in zip(rows, stored('v1', 'recorded_v1_ages'), strict=True):
        feedback = receiver.receive(bytes.fromhex(row['packet']), row['time_ns'])
        assert (feedback and feedback.hex()) == row['feedback']
        for name, (values, held) in row['70_ms_later'].items():
            estimate = at_age(receiver, name, row['time_ns'], ages[name])
            assert estimate.values == pytest.approx(list(map(float, values)), rel=1e-12)
            assert as_json(estimate.held) == held
    assert sorted(receiver.streams) == ['/pose', '/wave']


@pytest.mark.parametrize(
    ('release', 'kind', 'names'),
    [
        ('v1', 'plain', '/plain: battery imu joints pose wave'),
        ('v1', 'sealed', '/sealed: battery imu joints pose wave'),
        ('v2', 'plain', '/plain2: battery goal heading joints joints[finger] model pose ticks'),
    ],
)
def test_the_samplers_packets_give_the_same_values_and_feedback(stored, release, kind, names):
    recording, receiver, descriptions = stored(release, f'sampler_{kind}'), Receiver(), {}
    for row in recording['datagrams']:
        packet, answer = bytes.fromhex(row['datagram']), bytes.fromhex(row['answer'] or '')
        if kind == 'sealed':
            packet, answer = packet[11:-10], answer[3:-10]
        assert receiver.receive(packet, row['time_ns']) == (answer or None)
        for name, stream in row['streams'].items():
            descriptions[name] = stream.get('description') or descriptions[name]
            if 'age_ms' in stream:  # version 2 tells the receiver how the two clocks are related
                age_ns = receiver.estimate(name, row['time_ns']).age_ns
                assert age_ns / 1e6 == pytest.approx(stream['age_ms'], abs=CLOCK_MAP_MS)
            for age_ns, values in zip(recording['ages_ns'], stream['values'], strict=True):
                estimate = at_age(receiver, name, row['time_ns'], age_ns)
                expected = pytest.approx(list(map(float, values)), abs=1e-9, nan_ok=True)
                assert estimate.values == expected
            estimate = at_age(receiver, name, row['time_ns'], recording['ages_ns'][0])
            assert descriptions[name] == {
                'channels': list(estimate.layout.channels),
                'rotations': list(estimate.layout.rotations),
                'held': as_json(dict(zip(estimate.layout.held, estimate.held))),
                'tolerances': pytest.approx(list(estimate.tolerances)),
            }
    space, names = names.split(':')
    assert sorted(receiver.streams) == [f'{space}/{name}' for name in names.split()]


def test_keep_alives_keep_a_message_that_does_not_change(stored):
    receiver, rows = Receiver(timeout=0.6), stored('v2', 'sampler_plain')['datagrams']
    for row in rows:
        receiver.receive(bytes.fromhex(row['datagram']), row['time_ns'])
    assert receiver.estimate('/plain2/goal', rows[-1]['time_ns'])
    assert not receiver.estimate('/plain2/ticks', rows[-1]['time_ns'])
