"""The real nodes stay up, and hold no more, while robots, topics and frames come and go."""

import pytest

pytest.importorskip('tf2_msgs', reason='tf2_msgs has no wheel; `make test` generates it for Kilted')

from support.fair import Fair


def test_what_has_left_is_forgotten(live):
    fair = Fair(live)
    fair.run(visitors=2)
    before, frames = fair.objects(), fair.frames
    fair.run(visitors=4)
    newest = f'part_{fair.frames}'
    live.wait(lambda: newest in fair.shown)
    assert 'part_0' not in fair.shown
    live.wait(lambda: f'robot_{fair.visitors}/frames/estimate (' in fair.estimator.output)
    allowed = 40 * (fair.frames - frames)  # a frame that stayed would hold hundreds
    live.wait(lambda: all(now - then < allowed for now, then in zip(fair.objects(), before)))
    assert [node.stop() for node in (fair.sampler, fair.estimator)] == [0, 0]
