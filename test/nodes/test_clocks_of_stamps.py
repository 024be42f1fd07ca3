"""Which clock a whole message's stamps are taken to be on, and how the base holds that still."""

from types import SimpleNamespace

import pytest

from apjsc_ros.nodes.runtime.shifts import Shifts
from apjsc_ros.nodes.sampler.stamps import RobotClocks
from support.rig import ns


@pytest.mark.parametrize(
    ('estimated', 'seeming', 'chosen'),
    [
        ({}, -0.2, 0),  # a sensor's latency stays in its stamps
        ({}, -40, -40),
        ({'/tf': [-40.01, -39], '/odom': [-40.1]}, -40.1, -40.01),  # beside a frame dated ahead
        ({'/tf': [-0.01]}, -3600, -0.01),  # a map of an hour ago
        ({'/odom': [-0.03]}, -0.001, -0.03),
        ({'/autopilot': [-1e6]}, -0.1, 0),
        ({'/odom': [-40], '/autopilot': [-1e6]}, -45, -40),
    ],
)
def test_stamps_move_with_tf_or_else_with_the_nearest_clock(estimated, seeming, chosen):
    clocks = RobotClocks(lambda: 5, SimpleNamespace(now_ns=lambda: 5))
    for name, leads in estimated.items():
        clocks.estimated[name] = lambda leads=leads: list(map(ns, leads))
    assert clocks.choose(ns(seeming))[0] == ns(chosen)


def test_a_shift_holds_still_through_jitter_and_follows_a_clock_that_is_set():
    shifts, measured = Shifts(), (40, 40.01, 39.99, 41, 0.01)
    assert [shifts.settle(1, ns(each)) for each in measured] == list(map(ns, (40, 40, 40, 41, 0)))
