"""A mobile manipulator under config/mobile_robot.yaml, over the radio link."""

from statistics import fmean

import pytest

pytest.importorskip('tf2_msgs', reason='tf2_msgs has no wheel; `make test` generates it for Kilted')

from apjsc_ros import Settings
from apjsc_ros.core.wire.overhead import UDP
from support.field_trial import ITEMS, FieldTrial
from support.judge import Judge
from support.manipulator import FRAMES, MOVING
from support.validity import faults
from support.whole_robot import WholeRobot

CONFIDENCE = Settings(tolerance=1).confidence
BUDGET = 2000


def of_moving_items(shares):
    """Return each topic's mean share, without the items that stand still and would flatter it."""
    assert {topic: set(each) for topic, each in shares.items()} == {
        topic: set(names) for topic, names in ITEMS.items()
    }
    return {
        topic: fmean(share for name, share in each.items() if name in MOVING)
        for topic, each in shares.items()
    }


def test_in_memory_it_keeps_the_confidence_and_the_budget_through_restarts():
    robot, judge = WholeRobot().over('radio'), Judge()
    assert len(FRAMES) == 30
    for start in (lambda: None, robot.restart_receiver, robot.restart_sender):
        start()
        since, robot.judge = robot.seconds, Judge()
        assert any(robot.run(0.5).is_complete for _ in range(60))
        robot.run(3).judge = judge
        assert robot.run(15).is_complete
        sent = [(time, len(data) + UDP) for time, data in robot.sent if time > since]
        for begin, _ in sent:
            assert sum(size for time, size in sent if begin <= time < begin + 1) <= BUDGET
    shares = judge.shares()
    moving = of_moving_items(shares).values()
    # Misses come in runs, and one topic has only a few of those in this time. Which ones it has
    # depends even on the processor's rounding.
    assert 1 - fmean(moving) <= 1.5 * (1 - CONFIDENCE)
    assert 1 - min(moving) <= 4 * (1 - CONFIDENCE)
    still = [
        share for each in shares.values() for name, share in each.items() if name not in MOVING
    ]
    assert set(still) == {1}


def test_live_everything_arrives_under_its_usual_name_also_after_restarts(live):
    trial = FieldTrial(live)

    def check():
        trial.wait_for_everything()
        # Wait for it to settle. A busy machine stalls the nodes, so this is below the confidence.
        stretches = (of_moving_items(trial.shares(ticks=60)) for _ in range(15))
        assert any(min(shares.values()) > 0.9 for shares in stretches)

    check()
    trial.estimator.stop()
    trial.start_estimator()
    check()
    trial.sampler.stop()
    live.wait(
        lambda: all(
            live.reports[f'/apjsc_estimator: {topic}']['message'].startswith('timed out')
            for topic in ITEMS
        )
    )
    trial.start_sampler()
    check()
    assert {
        fault for seen in trial.seen.values() for each in seen for fault in faults(each)
    } == set()
