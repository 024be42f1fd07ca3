"""``apjsc plan``, and ``apjsc replay`` on the file that it writes."""

import math
import shlex
import sys

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError
from apjsc_ros.core.policies.bounded.timeline import MEMORY
from apjsc_ros.launching.streams import read_setup
from apjsc_ros.sources.formats import open_topics
from support.plans import by_topic, run, vector, write
from support.robot_bag import NOISE, write_robot

__all__ = ['run']


@pytest.fixture(scope='module')
def bag(tmp_path_factory):
    return write_robot(tmp_path_factory.mktemp('plan') / 'robot')


def test_each_topic_is_carried_as_suits_it(run, bag):
    report = run('plan', bag, '--json')
    streams = by_topic(report)
    chosen = {topic: stream['parameters'] for topic, stream in streams.items()}
    assert report['left_out'] == [{'topic': '/camera', 'reason': 'images'}]
    assert [t for t in chosen if chosen[t].get('delivery')] == ['/description', '/mode', '/plan']
    assert chosen['/pose']['fields'] == ['pose.position', 'pose.orientation']
    assert 4 * NOISE * 0.8 < chosen['/gyro']['tolerance'] < 4 * NOISE * 1.6
    assert streams['/joints']['channels'] == ['position[arm]', 'position[grip]']
    for topic in ('/pose', '/gyro', '/joints'):
        assert (
            streams[topic]['within_tolerance'] == 1 > streams[topic]['throttle']['within_tolerance']
        )
    assert sum(stream['udp_bytes'] for stream in streams.values()) == report['udp_bytes']


def test_with_no_other_argument_it_writes_a_file_a_plot_and_the_commands(run, bag, tmp_path):
    (tmp_path / 'apjsc_plan.png').write_text('mine')
    *lines, robot, base = run('plan', bag).splitlines()
    assert any(line.split()[:3] == ['/pose', 'PoseStamped', '20.1'] for line in lines)
    for command, file in ((robot, 'robot'), (base, 'base')):
        assert shlex.split(command)[3:] == [
            f'{file}.launch.py',
            f'params_file:={tmp_path}/apjsc_plan.yaml',
        ]
    assert '# /camera is left out: images' in (tmp_path / 'apjsc_plan.yaml').read_text()
    assert (tmp_path / 'apjsc_plan.png').read_text() == 'mine'
    assert (tmp_path / 'apjsc_plan_2.png').read_bytes().startswith(b'\x89PNG')


def test_replay_repeats_the_plan_and_follows_an_edit(run, bag, tmp_path):
    file = tmp_path / 'plan.yaml'
    planned = run(
        'plan',
        bag,
        '--json',
        '--output',
        file,
        '--loss',
        0.3,
        '--topic',
        'pose',
        '--topic',
        '/gyro',
    )
    assert planned.pop('left_out') == [] and planned['delivered'] < planned['transmissions']
    assert run('replay', bag, '--params-file', file, '--json') == planned
    content = yaml.safe_load(file.read_text())
    content['/**']['ros__parameters']['gyro']['tolerance'] = 0.01
    content['/**']['ros__parameters']['streams'].append('absent')
    content['/**']['ros__parameters']['tolerance'] = 1
    file.write_text('\ufeff' + yaml.dump(content).replace('\n', '\r\n'))
    edited = run('replay', bag, '--params-file', file, '--json', '--loss', 0)
    assert by_topic(edited)['/gyro']['udp_bytes'] > 3 * by_topic(planned)['/gyro']['udp_bytes']
    assert edited['warnings'] == ['/absent is not in the recording, and is left out']
    assert edited['delivered'] == edited['transmissions']
    one = run('replay', bag, '--params-file', file, '--json', '--topic', '/pose')
    assert (one['topic'], list(by_topic(one))) == ('/pose', ['/pose'])


@pytest.mark.parametrize('plugin', ['MCAP', 'SQLITE3'])
def test_a_bag_says_what_is_latched(tmp_path, plugin):
    with open_topics(write_robot(tmp_path / 'bag', 1, plugin)) as topics:
        assert [name for name, each in topics.listings.items() if each.latched] == ['/description']


def test_a_table_is_one_stream_whose_names_stay_text(run, tmp_path):
    name = 'x: {y} # "z"'
    rows = ''.join(f'{step / 10},{step % 7},{(step * 37) % 360}\n' for step in range(50))
    (tmp_path / 'log.csv').write_text('time,"x: {y} # ""z""",heading\n' + rows)
    run('plan', tmp_path / 'log.csv')
    (stream,) = read_setup(tmp_path / 'apjsc_plan.yaml').streams.values()
    assert (stream.fields, stream.angles) == ((name, 'heading'), ('heading',))


def test_a_mistyped_topic_and_a_harmful_output_are_refused(run, bag):
    assert "did you mean '/pose'" in run('plan', bag, '--topic', '/psoe', status=2)
    assert 'must end in .yaml' in run('plan', bag, '--output', 'plan.txt', status=2)
    assert 'would overwrite' in run('plan', bag, '--output', bag / 'metadata.yaml', status=2)


def test_memory_does_not_grow_with_the_bag(run, tmp_path, monkeypatch):
    """A predictor's history fills in its first ``MEMORY`` samples, so the count starts there."""
    more, growth = 2000, {}

    def watched(items, label, total):
        blocks = []
        for count, item in enumerate(items):
            if count >= MEMORY and count % 20 == 0:
                blocks.append(sys.getallocatedblocks())
            yield item
        growth[label.split()[0]] = min(blocks[-30:]) - min(blocks[:30])  # batches come and go

    monkeypatch.setattr('apjsc_ros.cli.plan.progress', watched)
    steps = range(MEMORY + more + 600)
    run('plan', write(tmp_path, (('/x', n, vector(n, math.sin(n / 300))) for n in steps)), '--json')
    assert growth.keys() == {'measuring', 'reading', 'simulating'}
    assert max(growth.values()) < more  # less than one object for each further sample


@pytest.mark.parametrize(
    ('text', 'cause'),
    [
        ('', 'no topic and no streams'),
        ('a: [', 'cannot be used'),
        ('/**: {ros__parameters: {streams: [a], a: {tolerance: -1}}}', 'a.tolerance must be'),
        ('/**: {ros__parameters: {topic: a, streams: [a], tolerance: 1}}', 'the same topic'),
        ('/**: {ros__parameters: {topic: /psoe, tolerance: 1}}', "did you mean '/pose'"),
    ],
)
def test_a_bad_parameter_file_gets_one_line(run, bag, tmp_path, text, cause):
    (tmp_path / 'bad.yaml').write_text(text)
    (line,) = run('replay', bag, '--params-file', 'bad.yaml', status=2).splitlines()
    assert cause in line


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from(['a', '/b', '', 'latest', '[1, 2]']),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(['topic', 'tolerance', 'streams', 'a', 'preset']), inner)
    ),
    max_leaves=8,
)


@given(values=VALUES)
def test_any_parameter_file_is_read_or_refused(tmp_path_factory, values):
    file = tmp_path_factory.getbasetemp() / 'any.yaml'
    file.write_text(yaml.dump({'/**': {'ros__parameters': values}}))
    try:
        assert read_setup(file, {'tolerance': 1}).streams
    except InputError as error:
        assert '\n' not in str(error)


def test_plan_and_replay_choose_each_delivery_as_a_sampler_does(run, tmp_path):
    bag = write_robot(tmp_path / 'bag', 2, latched=('/description', '/gyro'))
    streams = ['gyro', 'description', 'plan', 'camera']
    (file := tmp_path / 'own.yaml').write_text(
        f'/**: {{ros__parameters: {{streams: {streams}, gyro.tolerance: 0.1}}}}'
    )
    named = [word for name in streams for word in ('--topic', name)]
    for report in (
        run('replay', bag, '--json', '--params-file', file),
        run('plan', bag, '--json', *named),
    ):
        chosen = {name: e['parameters'].get('delivery') for name, e in by_topic(report).items()}
        assert [name for name in streams if chosen[f'/{name}'] != 'latest'] == ['gyro']
