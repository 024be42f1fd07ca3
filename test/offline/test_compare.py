import json
import math

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.offline.compare import Comparison, Contest
from apjsc_ros.offline.parameters import parameter_file
from apjsc_ros.offline.replay import no_progress
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.offline.tape import record_tapes
from apjsc_ros.sources.formats import open_recording

COUNT = 500


def write_chirp(folder, count):
    rows = ''.join(f'{index / 100},{math.sin((index / 200) ** 2)}\n' for index in range(count))
    (folder / 'chirp.csv').write_text('time,x\n' + rows)
    return folder / 'chirp.csv'


@pytest.fixture(scope='module')
def table(tmp_path_factory):
    return write_chirp(tmp_path_factory.mktemp('compare'), COUNT)


@pytest.fixture(scope='module')
def short_table(tmp_path_factory):
    """For the searches that fail, in which every policy sends every row in every run."""
    return write_chirp(tmp_path_factory.mktemp('short'), 60)


def load(text):
    return yaml.safe_load(text)['/**']['ros__parameters']


def errors_of(table, settings):
    simulation = Simulation(settings, name='/table')
    with open_recording(table) as recording:
        errors = [abs(simulation.step(each)[0] - each.values[0]) for each in recording.samples()]
    return sorted(errors), simulation.transmissions


@pytest.mark.parametrize('share', [0.9, 0.99, 1])
def test_every_policy_is_tuned_to_the_same_error(table, share):
    settings = Settings(tolerance=0.05, episode_length=2)  # the table is short
    with (
        open_recording(table) as recording,
        record_tapes({'': (recording, settings)}, no_progress) as tapes,
    ):
        entries = Comparison(
            Contest(tapes[''], '/table', settings, ChannelSettings(), share)
        ).entries
    kinds = {(entry.settings.policy, entry.settings.order) for entry in entries}
    assert {policy for policy, _ in kinds} == set(REGISTRY)
    assert kinds >= {('dead_reckoning', 1), ('dead_reckoning', 2), ('uniform', 0)}
    packets = []
    for entry in entries:
        errors, sent = errors_of(table, entry.tuned.settings)
        achieved = errors[math.ceil(share * COUNT) - 1] / 0.05
        assert entry.tuned.error == pytest.approx(achieved, rel=0.006)
        assert 0.5 < achieved <= 1, entry.label
        packets.append(sent)
    assert packets == sorted(packets)
    assert entries[-1].label == 'throttle with hold'


def test_the_parameter_file_reproduces_the_best_run(table, tmp_path, capsys):
    output = tmp_path / 'best.yaml'
    words = ['--tolerance', '0.01', '--heartbeat', '2', '--order', '2', '--output', str(output)]
    assert main(['compare', str(table), *words, '--json']) == 0
    best = json.loads(capsys.readouterr().out)['policies'][0]['tuned']
    parameters = load(output.read_text())
    assert parameters == best['parameters']
    assert (parameters.pop('topic'), parameters['heartbeat']) == ('/table', 2)
    assert errors_of(table, Settings(**parameters))[1] == best['transmissions']


def test_files_that_were_not_named_replace_nothing(table, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'apjsc_best.yaml').write_text('edited')
    assert main(['compare', str(table), '--tolerance', '0.05']) == 0
    out = capsys.readouterr().out
    assert 'throttle with hold' in out and 'Wrote apjsc_best_2.yaml and apjsc_compare.png' in out
    assert f'Best: {load((tmp_path / "apjsc_best_2.yaml").read_text())["policy"]}' in out
    assert (tmp_path / 'apjsc_best.yaml').read_text() == 'edited'
    assert (tmp_path / 'apjsc_compare.png').read_bytes().startswith(b'\x89PNG')


def test_a_dead_link_has_no_best(short_table, tmp_path, capsys):
    words = ['--tolerance', '0.05', '--loss', '1', '--output', str(tmp_path / 'best.yaml')]
    assert main(['compare', str(short_table), *words, '--json']) == 2
    assert 'no estimate' in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_target_out_of_reach_is_said_to_be(short_table, capsys):
    words = ['--tolerance', '1e-7', '--loss', '0.3', '--seed', '1', '--within', '0.95', '--json']
    assert main(['compare', str(short_table), *words, '--order', '1']) == 0
    out, error = capsys.readouterr()
    achieved = [each['tuned']['achieved_error'] for each in json.loads(out)['policies']]
    assert 1 < achieved[0] == min(achieved)
    assert 'no policy keeps 95%' in error


@given(st.lists(st.text(min_size=1).filter(lambda text: text[0] != '!'), min_size=2), st.data())
def test_any_name_and_number_survive_the_parameter_file(fields, data):
    limits = [data.draw(st.floats(1e-30, 1e30)) for _ in fields]
    parameters = load(parameter_file('/a', Settings(fields=fields, tolerance=limits)))
    assert (parameters['fields'], parameters['tolerance']) == (fields, limits)


def test_rcl_reads_the_parameter_file(tmp_path):
    rclpy = pytest.importorskip('rclpy')
    fields = ['1.5', 'true', '- a: [b] # "é"']
    settings = Settings(fields=fields, tolerance=[2, 1e-5, 0.1], channel_aware=False)
    (tmp_path / 'best.yaml').write_text(parameter_file('/a', settings), encoding='utf-8')
    context = rclpy.Context()
    context.init(['--ros-args', '--params-file', str(tmp_path / 'best.yaml')])
    try:
        node = rclpy.create_node(
            'reader', context=context, automatically_declare_parameters_from_overrides=True
        )
        names = ('fields', 'tolerance', 'order', 'channel_aware')
        read = [node.get_parameter(name).value for name in names]
        node.destroy_node()
    finally:
        context.shutdown()
    assert [list(read[0]), list(read[1]), *read[2:]] == [fields, [2, 1e-5, 0.1], 3, False]


def test_on_a_slow_link_a_policy_that_cannot_win_is_not_tuned(tmp_path, capsys):
    rows = ''.join(f'{index / 100},{math.sin(index / 100)}\n' for index in range(2100))
    (tmp_path / 'long.csv').write_text('time,x\n' + rows)
    words = ['--tolerance', '0.05', '--delay', '0.1', '--order', '1', '--policy', 'event', '--json']
    assert main(['compare', str(tmp_path / 'long.csv'), *words, '--within', '0.95']) == 0
    best, *others = json.loads(capsys.readouterr().out)['policies']
    assert best['tuned']['achieved_error'] <= 1 and not best['beaten']
    assert next(each for each in others if each['label'] == 'deadband')['beaten']
