"""Forecasts that are coded against earlier ones, on narrow links."""

import math

from apjsc_ros.core.flows.estimate import announcer
from apjsc_ros.core.wire.feedback import read_feedback
from apjsc_ros.core.wire.packets import read_frame
from support.rig import Rig


def flight(seconds):
    return [40 * math.sin(0.3 * seconds + channel) for channel in range(6)]


def narrow():
    return Rig(flight, rate=50, sender={'max_bytes_per_second': 3000})


def test_they_are_shorter_and_give_the_same_estimates(monkeypatch):
    chained = narrow().run(20)
    monkeypatch.setattr(announcer, 'NARROW', 0)
    plain = narrow().run(20)
    assert chained.errors == plain.errors
    sizes = [sum(len(packet) for _, packet in rig.sent[10:]) for rig in (chained, plain)]
    assert sizes[0] < 0.85 * sizes[1]


def test_loss_breaks_no_chain():
    rig = narrow().over('half').run(30)
    assert rig.share(5) > 0.85
    assert not any(read_feedback(read_frame(each)).notes for time, each in rig.answers if time > 5)


def test_a_base_that_lacks_the_earlier_one_gets_one_that_stands_alone():
    rig = narrow().run(5)
    rig.receiver.tracks['/signal'][0]._earlier.clear()
    assert rig.run(5).worst(7) <= 1
