"""The serial link on real nodes, and on ptys that the tests open themselves."""

import os
import random
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.nodes.links.keys import write_key
from apjsc_ros.nodes.links.serial_port import DAMAGED
from benchmarks.modems import Sik
from benchmarks.radio import Modems, Radio
from support.live import point

pytest.importorskip('serial')


def start(live, name, device, namespace='', **parameters):
    own = {'topic': 'signal', 'tolerance': 0.01, 'heartbeat': 0.3}
    own = own if name == 'sampler' else {'rate': 50}
    return live.start(name, namespace, link='serial', serial__device=device, **own | parameters)


def drops(report):
    return {key for key in report if key.startswith('dropped')}


def warnings(child):
    return [line for line in child.output.splitlines() if 'WARN' in line and 'serial' in line]


def test_a_noisy_line_that_echoes_and_whose_modems_come_and_go(live, tmp_path):
    estimates, level = live.watch(), [1]
    with Modems(tmp_path, Radio(19_200, flip=5e-4, drop=4e-3), echo=True) as modems:
        base = start(live, 'estimator', modems.plug('base'), serial__baud=19_200)
        robot = start(live, 'sampler', str(tmp_path / 'robot'), serial__baud=19_200)
        live.feed(lambda: point(level[0]))
        report = live.report('sampler', 'link')
        assert report['level'] == DiagnosticStatus.WARN
        assert 'is not there: plug it in' in report['message']
        modems.plug('robot')
        live.wait_for_x(estimates, 1)
        for station, node in (('robot', 'sampler'), ('base', 'estimator')):
            modems.unplug(station)
            live.report(node, 'link', lambda report: 'is gone' in report['message'])
            level[0] += 1
            modems.plug(station)
            live.wait_for_x(estimates, level[0])
        reports = [
            live.report(node, 'link', lambda report: DAMAGED in report)
            for node in ('sampler', 'estimator')
        ]
        assert reports[0]['round_trip'] > 0
        assert drops(reports[0]) == drops(reports[1]) == {DAMAGED}
        assert (len(warnings(robot)), len(warnings(base))) == (2, 1)
        assert 'damaged' not in robot.output + base.output


def test_robots_with_keys_share_a_channel_in_silence(live, tmp_path):
    keys, names = tmp_path / 'keys', [f'{name}{os.getpid()}' for name in ('alpha', 'beta')]
    keys.mkdir()
    with Modems(tmp_path, Radio(57_600), echo=True) as modems:
        robots, seen = [], []
        for x, (name, parameter) in enumerate(zip(names, ('serial__key_file', 'udp__key_file'))):
            write_key(keys / f'{name}.key')
            own = {parameter: str(keys / f'{name}.key'), 'max_bytes_per_second': 1900}
            robots.append(start(live, 'sampler', modems.plug(name), f'/{name}', **own))
            live.feed(lambda x=x: point(x), f'{name}/signal')
            seen.append(live.watch(f'/{name}{live.space}/{name}/signal/estimate'))
        start(live, 'estimator', modems.plug('base'), serial__key_file=str(keys))
        for x, estimates in enumerate(seen):
            live.wait_for_x(estimates, x)
            assert {estimate.point.x for estimate in estimates} == {x}
        for name in names:
            report = live.report(f'{name}/sampler', 'link', lambda report: 'round_trip' in report)
            assert drops(report) <= {DAMAGED}  # a port may open in mid-frame
        assert not any('dropped' in robot.output for robot in robots)
        report = live.report('estimator', 'link')
        assert report['robots'] == 2
        assert drops(report) <= {DAMAGED}  # a port may open in mid-frame

        modems.inject(2 * next(b.data for b in modems.radio.log if b.station == names[0]))
        (keys / f'{names[1]}.key').unlink()
        causes = {'dropped: replayed', 'dropped: unauthenticated'}
        live.report('estimator', 'link', lambda report: causes <= report.keys())


def test_overload_at_the_air_rate_widens_the_tolerance_and_fills_no_modem(live, tmp_path):
    generator = random.Random(0)
    with Modems(tmp_path, Radio(9600)) as modems:
        start(live, 'estimator', modems.plug('base'))
        start(live, 'sampler', modems.plug('robot'), policy='deadband', serial__air_rate=9600)
        live.feed(lambda: point(generator.gauss(0, 1)), rate=100)
        for node, about in (('sampler', 'signal'), ('estimator', 'signal/estimate')):
            live.report(node, about, lambda report: report.get('tolerance_in_force', 0) > 0.05)
        log = modems.radio.log[:]
    # A busy machine may hold up the emulated modem, so a few packets can find others ahead.
    queued = sorted(burst.queued for burst in log)
    assert queued[len(queued) * 3 // 4] <= 2 * max(len(burst.data) for burst in log)


def test_a_pair_of_sik_radios_as_they_leave_the_factory(live, tmp_path):
    estimates = live.watch()
    with Modems(tmp_path, Sik(loss=0.02)) as modems:
        start(live, 'estimator', modems.plug('base'))
        start(live, 'sampler', modems.plug('robot'))
        live.feed(lambda: point(1))
        live.wait_for_x(estimates, 1)
        live.report('sampler', 'link', lambda report: 'round_trip' in report)
    assert not {0xFD, 0xFE} & {byte for burst in modems.radio.log for byte in burst.data}


def test_a_device_that_may_not_be_opened_names_the_cure_and_is_waited_for(live, tmp_path):
    unprivileged = ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] * (os.getuid() == 0)
    with Modems(tmp_path, Radio(57_600)) as modems:
        device = modems.plug('base')
        (tmp_path / 'base').chmod(0)
        base = start(live, 'estimator', device, prefix=unprivileged)
        live.report('estimator', 'link', lambda report: 'sudo usermod -aG' in report['message'])
        (tmp_path / 'base').chmod(0o600)
        live.wait(lambda: 'opened' in base.output)
        assert len(warnings(base)) == 1


def test_without_pyserial_the_cure_is_named(live, tmp_path):
    (tmp_path / 'serial.py').write_text('raise ImportError')
    path = os.pathsep.join([str(tmp_path), *sys.path])
    base = start(live, 'estimator', str(tmp_path / 'none'), prefix=['env', f'PYTHONPATH={path}'])
    assert base.process.wait(40) == 2
    (line,) = base.output.splitlines()
    assert line.startswith('estimator_node: link serial needs pyserial: ')
    assert ' install ' in line
