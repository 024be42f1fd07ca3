"""A mobile manipulator under config/mobile_robot.yaml, on real nodes over the radio link.

A busy machine stalls the nodes, so test/offline/test_whole_robot.py checks the confidence.
"""

import pytest

pytest.importorskip('tf2_msgs', reason='tf2_msgs has no wheel; `make test` generates it for Kilted')

from support.field_trial import FieldTrial
from support.judge import ITEMS, Judge
from support.validity import faults


def test_everything_arrives_under_its_usual_name_also_after_restarts(live):
    def watch():
        trial.wait_for_everything()
        trial.show(judge, ticks=60)

    trial, judge = FieldTrial(live), Judge()
    watch()
    trial.sampler.stop()
    live.wait(
        lambda: all(
            live.reports[f'/apjsc_estimator: {topic}']['message'].startswith('timed out')
            for topic in ITEMS
        )
    )
    trial.start_sampler(max_bytes_per_second=10_000)  # the model need not take 10 s each time
    watch()
    trial.estimator.stop()
    trial.start_estimator()
    watch()
    # Values that stood still, went to the wrong item or had the wrong stamps would fall short.
    assert min(judge.of_moving_items().values()) > 0.7
    assert {
        fault for seen in trial.seen.values() for each in seen for fault in faults(each)
    } == set()
