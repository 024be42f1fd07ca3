"""Packets recorded in wire format version 1 read the same in every release."""

import json

import pytest

from apjsc_ros import Receiver


def as_json(value):
    return json.loads(json.dumps(value))


def at_age(receiver, name, now_ns, age_ns):
    """Return the estimate at an age of information, however the two clocks are related."""
    for _ in range(4):
        estimate = receiver.estimate(name, now_ns)
        now_ns += age_ns - estimate.age_ns
    assert estimate.age_ns == age_ns
    return estimate


def test_recorded_packets_give_the_recorded_estimates(stored):
    receiver = Receiver()
    for row, ages in zip(stored('recorded_v1')['packets'], stored('recorded_v1_ages'), strict=True):
        feedback = receiver.receive(bytes.fromhex(row['packet']), row['time_ns'])
        assert (feedback and feedback.hex()) == row['feedback']
        for name, (values, held) in row['70_ms_later'].items():
            estimate = at_age(receiver, name, row['time_ns'], ages[name])
            assert estimate.values == pytest.approx(list(map(float, values)), rel=1e-12)
            assert as_json(estimate.held) == held
    assert sorted(receiver.streams) == ['/pose', '/wave']


@pytest.mark.parametrize('kind', ['plain', 'sealed'])
def test_the_samplers_packets_give_the_same_values_and_feedback(stored, kind):
    recording, receiver, descriptions = stored(f'sampler_{kind}'), Receiver(), {}
    for row in recording['datagrams']:
        packet, answer = bytes.fromhex(row['datagram']), bytes.fromhex(row['answer'] or '')
        if kind == 'sealed':
            packet, answer = packet[11:-10], answer[3:-10]
        assert receiver.receive(packet, row['time_ns']) == (answer or None)
        for name, stream in row['streams'].items():
            descriptions[name] = stream.get('description') or descriptions[name]
            for age_ns, values in zip(recording['ages_ns'], stream['values'], strict=True):
                estimate = at_age(receiver, name, row['time_ns'], age_ns)
                expected = pytest.approx(list(map(float, values)), abs=1e-9, nan_ok=True)
                assert estimate.values == expected
                assert descriptions[name] == {
                    'channels': list(estimate.layout.channels),
                    'rotations': list(estimate.layout.rotations),
                    'held': as_json(dict(zip(estimate.layout.held, estimate.held))),
                    'tolerances': list(estimate.tolerances),
                }
    names = ['battery', 'imu', 'joints', 'pose', 'wave']
    assert sorted(receiver.streams) == [f'/{kind}/{name}' for name in names]
