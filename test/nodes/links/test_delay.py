"""Real nodes over links that delay and lose packets."""

import math
import statistics
import time

import pytest

from apjsc_ros.core.settings import PRESETS
from apjsc_ros.messages import stamp_of
from benchmarks import forwarder
from support.live import free_port, point

SECOND, TOLERANCE, RATE = 10**9, 0.02, 50
_, DELAY, _ = PRESETS['lte']


def wave(stamp_ns):
    """At up to 1 a second, so that a base which lags by the delay is mostly outside."""
    return math.sin(stamp_ns / SECOND)


def test_over_lte_the_base_keeps_the_tolerance_and_holds_the_last_value(live):
    listen, port = f'127.0.0.1:{free_port()}', free_port()
    link = live.run([*forwarder.FORWARDER, str(port), listen, 'lte'])
    base = live.start('estimator', link='udp', udp__listen=listen, rate=RATE, timeout=30.0)
    udp = {'link': 'udp', 'udp__peer': f'127.0.0.1:{port}'}
    live.start('sampler', topic='signal', tolerance=TOLERANCE, policy='bounded', **udp)
    live.wait(lambda: forwarder.READY in link.output and 'listening' in base.output)
    inputs, running = [], True

    def sample():
        if not running:
            return None
        now_ns = time.time_ns()
        inputs.append(point(wave(now_ns), now_ns))
        return inputs[-1]

    estimates = live.watch()
    live.feed(sample, rate=RATE)
    live.wait_for_more(estimates, 3 * RATE)  # in which the clocks are mapped
    measured = live.wait_for_more(estimates, 5 * RATE)
    errors = [abs(each.point.x - wave(stamp_of(each))) for each in measured]
    assert statistics.fmean(error <= TOLERANCE for error in errors) > 0.7

    assert live.report('sampler', 'link')['round_trip'] >= 2 * DELAY
    for node, about in (('sampler', 'signal'), ('estimator', 'signal/estimate')):
        report = live.report(node, about, lambda report: 'share_kept' in report)
        assert 0.5 < report['share_kept'] <= 1

    running = False
    live.wait(lambda: {each.point.x for each in estimates[-RATE:]} == {inputs[-1].point.x})


@pytest.mark.parametrize(('given', 'loss'), [({}, PRESETS['half'][0]), ({'loss': 0.0}, 0)])
def test_the_relays_preset_gives_loss_and_delay_and_an_explicit_loss_wins(live, given, loss):
    live.pipeline(relay={'preset': 'half', **given}, policy='deadband')
    live.feed(lambda: point(time.monotonic()), rate=RATE)
    relay = live.report('relay', 'link', lambda report: report['packets'] >= 100)
    assert relay['erased'] / relay['packets'] == pytest.approx(loss, rel=0.4)
    sampler = live.report('sampler', 'link', lambda report: 'round_trip' in report)
    assert sampler['round_trip'] >= 2 * PRESETS['half'][1]
