import math

import pytest

from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.offline.plots import plot_trace
from apjsc_ros.offline.trace import POINTS, Trace

LAYOUT = Layout(('_x',))


def test_a_long_trace_is_thinned_but_keeps_its_worst_error():
    trace = Trace()
    for index in range(10 * POINTS):
        error = 7.0 if index == 1235 else 0.5
        trace.add(Sample(index * 10**7, LAYOUT, [0.0]), [0.0], error, sent=index % 2 == 0)
    points, intervals = trace.points.items, trace.intervals.items
    assert POINTS / 2 < len(points) <= POINTS and POINTS / 2 < len(intervals) <= POINTS
    worst = max(points, key=lambda point: point.error)
    assert (worst.time, worst.error) == pytest.approx((12.35, 7))
    assert [length for _, length in intervals] == pytest.approx([0.02] * len(intervals))


def test_time_runs_on_across_a_restart():
    trace = Trace()
    for second in (50, 51, 3, 4):
        trace.add(Sample(second * 10**9, LAYOUT, [0.0]), None, math.inf)
    assert [point.time for point in trace.points.items] == [0, 1, 1, 2]


@pytest.mark.parametrize(('longitude', 'shifted'), [(-71, True), (42, False)])
def test_channels_far_apart_are_shifted_together(tmp_path, longitude, shifted):
    trace = Trace()
    for index in range(3):
        values = [42 + index / 1000, longitude]
        trace.add(Sample(index, Layout(('latitude', 'longitude')), values), values, 0)
    plot_trace(trace, tmp_path / 'plot.svg', '')
    assert ('above its minimum' in (tmp_path / 'plot.svg').read_text()) == shifted


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('values', [[], [math.nan], [math.inf, 1e308, -1e308]])
def test_a_run_with_nothing_to_show_still_gives_a_plot(tmp_path, values):
    trace = Trace()
    for index, value in enumerate(values):
        trace.add(Sample(index, LAYOUT, [value]), None, math.inf)
    plot_trace(trace, tmp_path / 'plot.svg', 'a title')
    assert 'a title' in (tmp_path / 'plot.svg').read_text()
