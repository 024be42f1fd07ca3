"""Real estimators take the released sampler's datagrams, key files and replay counter."""

import shutil
import socket
from contextlib import suppress

import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState, JointState

from support.live import free_port, point

KEY_FILES = {  # of each estimator
    'plain': '',
    'unnamed': 'unnamed.key',
    'list': 'list.key',
    'folder': 'folder',
    'restarted': 'named.key',
    'first_recording': 'first.key',
}


@pytest.fixture(scope='module')
def keys(v1, stored, tmp_path_factory):
    """Git keeps no permissions, so these are private copies."""
    folder = shutil.copytree(v1 / 'keys', tmp_path_factory.mktemp('copy') / 'keys')
    (folder / 'first.key').write_text(stored('recorded_v1')['sealed']['key'])
    for file in folder.rglob('*.key'):
        file.chmod(0o600)
    return folder


@pytest.fixture(scope='module')
def ports(live, v1, keys, tmp_path_factory):
    """Start the estimators, each with a counter store of its own."""
    homes, ports = tmp_path_factory.mktemp('homes'), {}
    shutil.copytree(v1 / 'ros_home', homes / 'restarted')
    for name, file in KEY_FILES.items():
        ports[name] = next(port for _ in range(9) if (port := free_port()) not in ports.values())
        live.start(
            'estimator',
            node=name,
            prefix=['env', f'ROS_HOME={homes / name}'],
            link='udp',
            udp__listen=f'127.0.0.1:{ports[name]}',
            udp__key_file=file and str(keys / file),
            rate=10,
            timeout=600,
        )
    live.wait(lambda: all(f'{live.space}/{name}: link' in live.reports for name in ports))
    return ports


@pytest.fixture
def exchange(live, ports):
    """Return a function that sends datagrams, and returns the first ``count`` answers."""

    def send(estimator, datagrams, count=0):
        answers = []

        def has_all():
            with suppress(BlockingIOError):
                while len(answers) < count:
                    answers.append(link.recv(65_535).hex())
            return len(answers) == count

        for datagram in datagrams:
            link.sendto(bytes.fromhex(datagram), ('127.0.0.1', ports[estimator]))
        live.wait(has_all)
        return answers

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(('127.0.0.1', 0))
        link.setblocking(False)
        yield send


def check_last_battery(live, namespace):
    """Its policy is deadband, so no value depends on when the datagrams arrived."""
    estimates = live.watch(f'{namespace}/battery/estimate', BatteryState)
    live.wait(lambda: estimates and estimates[-1].location == 'aft')
    last = estimates[-1]
    assert (last.voltage, last.percentage) == (11.5, 0.25)
    assert (last.present, last.power_supply_status) == (True, 2)


def drops(live, estimator, cause):
    return live.reports[f'{live.space}/{estimator}: link'].get(f'dropped: {cause}', 0)


@pytest.mark.parametrize(
    ('estimator', 'kind', 'robot'),
    [
        ('plain', 'plain', ''),
        ('unnamed', 'sealed', ''),
        ('list', 'sealed', '/boat'),
        ('folder', 'sealed', '/drone'),
    ],
)
def test_the_same_answers_and_estimates(live, exchange, stored, estimator, kind, robot):
    rows = stored(f'sampler_{kind}')['datagrams']
    answers = [row['answer'] for row in rows if row['answer']]
    poses = live.watch(f'{robot}/{kind}/pose/estimate', PoseStamped)
    joints = live.watch(f'{robot}/{kind}/joints/estimate', JointState)
    assert exchange(estimator, [row['datagram'] for row in rows], len(answers)) == answers
    check_last_battery(live, f'{robot}/{kind}')
    live.wait(lambda: poses and joints and joints[-1].name == ['shoulder', 'elbow', 'wrist'])
    assert (poses[-1].header.frame_id, poses[-1].pose.position.z) == ('map', 0.5)


def test_the_stored_counter_keeps_old_datagrams_out_and_lets_later_ones_in(live, exchange, stored):
    datagrams = [row['datagram'] for row in stored('sampler_sealed')['datagrams']]
    catch_ups = stored('catch_ups')
    old, later = datagrams[: len(catch_ups)], datagrams[len(catch_ups) :]
    assert exchange('restarted', old, len(old)) == catch_ups
    live.wait(lambda: drops(live, 'restarted', 'replayed') == len(old))
    assert live.reports[f'{live.space}/restarted: link']['packets'] == 0

    exchange('restarted', later)
    check_last_battery(live, '/rover/sealed')
    live.wait(lambda: live.reports[f'{live.space}/restarted: link']['packets'] == len(later))
    assert drops(live, 'restarted', 'replayed') == len(old)


def test_a_replay_gets_the_recorded_answer(exchange, stored):
    sealed = stored('recorded_v1')['sealed']
    assert exchange('first_recording', [sealed['datagram']] * 2, 1) == [sealed['catch_up']]


def test_causes_of_drops(live, exchange, stored):
    exchange('plain', ['0110', '7f00000000', stored('recorded_v1')['sealed']['datagram']])
    exchange('unnamed', ['0110'])
    causes = [('plain', cause) for cause in ('malformed', 'unknown version', 'no key')]
    causes.append(('unnamed', 'unauthenticated'))
    assert live.wait(lambda: all(drops(live, *cause) for cause in causes))


def test_samplers_take_named_and_unnamed_keys(live, ports, keys):
    live.feed(lambda: point(3))
    link = {'link': 'udp', 'udp.peer': f'127.0.0.1:{ports["folder"]}'}
    robots = {'crane': 'spare.key', 'hoist': 'hoist.key'}
    for robot, file in robots.items():
        key = str(keys / 'folder' / file)
        live.start('sampler', node=robot, topic='signal', tolerance=0.01, udp__key_file=key, **link)
    watched = [live.watch(f'/{robot}{live.space}/signal/estimate') for robot in robots]
    live.wait(lambda: all(watched))
    assert [estimates[-1].point.x for estimates in watched] == pytest.approx([3, 3], abs=0.01)
    heard = [f'{live.space}/{robot}: link' for robot in robots]
    live.wait(lambda: all('loss' in live.reports.get(name, {}) for name in heard))
