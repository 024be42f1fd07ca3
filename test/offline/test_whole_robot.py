"""A mobile manipulator under config/mobile_robot.yaml, over the radio link in memory."""

from statistics import fmean

import pytest

pytest.importorskip('tf2_msgs', reason='tf2_msgs has no wheel; `make test` generates it for Kilted')

from apjsc_ros import Settings
from support.judge import Judge
from support.manipulator import FRAMES, MOVING
from support.whole_robot import WholeRobot, published

CONFIDENCE = Settings(tolerance=1).confidence
BUDGET, HEADERS = 2000, 28  # bytes a second, and those of IP and UDP


def settle_and_judge(robot, judge):
    since, robot.judge = robot.seconds, None
    assert any(robot.run(0.5).is_complete for _ in range(60))
    robot.run(3).judge = judge
    assert robot.run(20).is_complete
    sent = [(time, len(data) + HEADERS) for time, data in robot.sent if time > since]
    for begin, _ in sent:
        assert sum(size for time, size in sent if begin <= time < begin + 1) <= BUDGET


def test_it_keeps_the_confidence_and_the_budget_through_restarts():
    """Misses come in runs, of which one seed has only a few. So the shares are of three."""
    assert len(FRAMES) == 30
    judge = Judge()
    for seed, restart in enumerate([WholeRobot.restart_receiver, WholeRobot.restart_sender, None]):
        robot = WholeRobot().over('radio', seed)
        settle_and_judge(robot, judge)
        if restart:
            restart(robot)
            settle_and_judge(robot, judge)
    published.cache_clear()
    moving = judge.of_moving_items().values()
    assert fmean(moving) >= CONFIDENCE
    assert 1 - min(moving) <= 2 * (1 - CONFIDENCE)
    shares = [pair for each in judge.shares().values() for pair in each.items()]
    assert {share for name, share in shares if name not in MOVING} == {1}
