"""The player, the monitor and the demo."""

import itertools
import json
import sys

import pytest
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.messages import stamp_of
from apjsc_ros.nodes.monitor.comparison import Comparison
from apjsc_ros.sources.signals import named
from support.live import DEMO_KEYS, PATIENCE, point

START = 1_500_000_000 * 10**9


def write_bag(path, topic, count):
    with Writer(path, version=8) as writer:
        store = get_typestore(Stores.ROS2_HUMBLE)
        connection = writer.add_connection(topic, 'geometry_msgs/msg/PointStamped', typestore=store)
        for index in range(count):
            time_ns = START + index * 20_000_000
            writer.write(connection, time_ns, serialize_message(point(index, time_ns)))
    return str(path)


@pytest.mark.parametrize('name', ['chirp', 'stepped'])
def test_signal_is_played_whole_and_then_the_player_exits(live, name):
    messages = live.watch('signal')
    player = live.start('player', signal=name, seed=5, rate=50, duration=1, speed=2, subscribers=1)
    live.wait(lambda: len(messages) == 50)
    assert player.process.wait(PATIENCE) == 0
    assert [each.point.x for each in messages] == [named(name, 5)[0](i / 50) for i in range(50)]
    assert stamp_of(messages[-1]) - stamp_of(messages[0]) == 490_000_000


def test_bag_loops_with_its_own_stamps_and_clock(live, tmp_path):
    messages, clocks = live.watch('signal'), live.watch('/clock', Clock)
    bag = write_bag(tmp_path / 'bag', f'{live.space}/signal', 20)
    live.start('player', recording=bag, loop=True, clock=True, subscribers=1)
    live.wait(lambda: len(messages) > 45 and len(clocks) > 100)
    assert [each.point.x for each in messages[:45]] == [index % 20 for index in range(45)]
    assert stamp_of(messages[20]) == START
    times = [each.clock.sec * 10**9 + each.clock.nanosec for each in clocks]
    assert START <= min(times) < max(times) <= START + 380_000_000
    assert any(later < earlier - 10**8 for earlier, later in itertools.pairwise(times))


def test_table_is_played_as_named_joints(live, tmp_path):
    messages = live.watch('table', JointState)
    (tmp_path / 'log.csv').write_text('time (s),left,right\n0.0,1,2\n0.1,3,4\n0.2,5,6\n')
    live.start('player', recording=str(tmp_path / 'log.csv'), subscribers=1)
    live.wait(lambda: len(messages) == 3)
    assert (messages[2].name, list(messages[2].position)) == (['left', 'right'], [5, 6])


def test_monitor_measures_the_error(live):
    errors = live.watch('monitor/error', Float64)
    live.start('monitor', topic='signal', tolerance=0.1)
    live.feed(lambda: point(1))
    live.feed(lambda: point(1.25), 'signal/estimate')
    report = live.report('monitor', 'signal', lambda report: report['compared'] > 20)
    assert (report['max_error'], report['within_tolerance']) == (0.25, 0)
    assert live.wait(lambda: errors)[-1].data == 0.25
    assert live.set('monitor', 'tolerance', 0.3).successful
    live.report('monitor', 'signal', lambda report: report.get('within_tolerance') == 1)


def test_comparison_interpolates_the_signal_and_waits_for_it():
    layout, comparison = Layout(('x',)), Comparison()
    comparison.signal.extend(Sample(time, layout, [2.0 * time]) for time in (10, 20, 30))
    comparison.estimates.extend((time, {'x': 0.0}) for time in (5, 14, 30, 31))
    assert [sample.values for sample, _ in comparison.pairs()] == [[28.0], [60.0]]
    assert len(comparison.estimates) == 1


def test_demo_streams_a_bag_through_the_nodes(live, tmp_path):
    bag, plot = write_bag(tmp_path / 'bag', '/ramp', 150), tmp_path / 'demo.png'
    flags = [
        '--tolerance',
        '0.5',
        '--loss',
        '0.25',
        '--duration',
        '2',
        '--plot',
        str(plot),
        '--json',
    ]
    demo = live.run([sys.executable, '-m', 'apjsc_ros', 'demo', bag, *flags])
    assert demo.process.wait(2 * PATIENCE) == 0, demo.output
    figures = json.loads(demo.output)
    assert figures.keys() == DEMO_KEYS
    assert figures['samples'] == 100
    assert figures['bytes_per_second'] == pytest.approx(figures['udp_bytes'] / 2, rel=0.3)
    assert 0 < figures['delivered'] <= figures['transmissions'] < 60
    assert figures['estimates'] > 0
    assert plot.read_bytes().startswith(b'\x89PNG')


def test_demo_refuses_a_mistyped_field_before_it_starts_anything(live, tmp_path):
    bag = write_bag(tmp_path / 'bag', '/ramp', 5)
    flags = ['--tolerance', '1', '--fields', 'piont']
    demo = live.run([sys.executable, '-m', 'apjsc_ros', 'demo', bag, *flags])
    assert demo.process.wait(PATIENCE) == 2
    assert demo.output == "apjsc demo: no field matches 'piont'; did you mean 'point'?\n"
