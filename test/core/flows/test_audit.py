"""What both ends say of the base, against an observer there."""

import math
import random

import numpy as np
import pytest

from apjsc_ros.core.flows.estimate.scorecard import WINDOW, Scorecard
from apjsc_ros.core.wire.quality import Cause
from support.rig import NAME, Rig, broken, delayed, lossy, perfect


def swing(t):
    return [math.sin(2 * t + 2 * math.sin(0.7 * t))]


def noise(t):
    return [random.Random(t).gauss(0, 0.03)]


def reports(rig):
    base = rig.receiver.tracks[NAME][-1].quality(rig.base_clock(rig.time_ns))
    return rig.stream.audit.quality(rig.time_ns), base


CASES = {
    'kept': (Cause.NONE, {}, delayed(0.01)),
    'delay': (Cause.DELAY, {'channel_aware': False}, delayed(0.05)),
    'long delay': (Cause.DELAY, {}, delayed(0.31)),  # packets that land on an input are a tie
    'loss': (Cause.LOSS, {'channel_aware': False}, lossy(0.5, delay=0)),
    'fades': (Cause.LOSS, {}, lambda seconds: [0.02] * (seconds % 5 > 1)),
    'budget': (Cause.BUDGET, {'sender': {'max_bytes_per_second': 200}}, delayed(0.01)),
    'signal': (Cause.SIGNAL, {'signal': noise}, delayed(0.05)),
    'policy': (Cause.POLICY, {'policy': 'uniform', 'period': 0.3}, delayed(0.001)),
}


@pytest.mark.parametrize('case', CASES)
def test_both_ends_give_the_share_the_bound_and_the_cause(case):
    cause, settings, link = CASES[case]
    rig = Rig(**{'signal': swing, 'rate': 50, 'policy': 'bounded', **settings})
    rig.forward = rig.back = link
    rig.run(34)
    errors = np.array([error for time, error in rig.errors if time > 14]) / 0.02
    # A report covers 20 s, which may have ended a second ago.
    shares = [rig.share(end - 20, end) for end in np.linspace(33, 34, 11)]
    for quality in reports(rig):
        assert quality.cause is cause
        assert min(shares) - 0.03 < quality.share < max(shares) + 0.03
        assert np.mean(errors <= quality.bound) > 0.99 - 0.03
        assert np.mean(errors <= 0.6 * quality.bound) < 0.99


@pytest.mark.parametrize('preset', ['wifi', 'lte', 'radio', 'half'])
def test_the_share_is_right_with_jitter_and_lost_feedback(preset):
    rig = Rig(swing, 47).over(preset).run(34)  # at 50 Hz, packets would land on an input: a tie
    assert rig.share(14) < 0.97
    assert [each.share for each in reports(rig)] == pytest.approx([rig.share(14)] * 2, abs=0.03)


def test_with_no_feedback_neither_end_claims_a_figure():
    rig = Rig(swing, 50)
    rig.forward, rig.back = delayed(0.05), broken
    assert reports(rig.run(10)) == (None, None)


def test_an_outage_counts_and_one_of_the_way_back_alone_does_not():
    shares = []
    for forward in (broken, perfect):
        rig = Rig(swing, 50, policy='bounded')
        rig.forward = rig.back = delayed(0.005)
        rig.run(15)
        rig.forward, rig.back = forward, broken
        assert reports(rig.run(10))[0] is None
        rig.forward = rig.back = delayed(0.005)
        rig.run(8)
        shares.append(rig.share(13))
        assert reports(rig)[1].share == pytest.approx(shares[-1], abs=0.05)
    assert shares[0] < 0.6 < 0.9 < shares[1]


def test_the_troubles_of_a_stream_that_is_no_longer_judged_are_forgotten():
    scorecard = Scorecard(confidence=0.99)
    scorecard.add(0, math.inf, Cause.BUDGET)
    assert scorecard.quality(WINDOW - 1).share == 0
    assert scorecard.quality(WINDOW + 1) is None
