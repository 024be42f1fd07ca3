"""Real estimators take the released samplers' datagrams, frames, key files and replay counters."""

import hmac
import os
import pty
import shutil
import socket
import tty
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState, JointState
from std_msgs.msg import Int32, String

from support.live import free_port, point

KEY_FILES = {  # of each estimator
    'plain': '',
    'unnamed': 'v1/unnamed.key',
    'list': 'v1/list.key',
    'folder': 'folder',
    'restarted': 'named.key',
    'first_recording': 'first.key',
    'serial': '',
    'serial_sealed': 'v2/unnamed.key',
}
MAC_SIZE = 10
TIME = slice(5, 8)  # of the estimator's clock, in feedback of version 2


@pytest.fixture(scope='module')
def keys(releases, stored, tmp_path_factory):
    """Git keeps no permissions, so these are private copies. A base has keys of both releases."""
    folder = tmp_path_factory.mktemp('keys')
    for release in ('v1', 'v2'):
        shutil.copytree(releases / release / 'keys', folder / release)
        shutil.copytree(folder / release / 'folder', folder / 'folder', dirs_exist_ok=True)
    shutil.copy(folder / 'v2/named.key', folder / 'folder')
    (folder / 'named.key').write_text(''.join(map(Path.read_text, folder.glob('v?/named.key'))))
    (folder / 'first.key').write_text(stored('v1', 'recorded_v1')['sealed']['key'])
    for file in folder.rglob('*.key'):
        file.chmod(0o600)
    return folder


@pytest.fixture(scope='module')
def ports(live, releases, keys, tmp_path_factory):
    """Start the estimators, each with a counter store of its own. A serial port is a pty."""
    homes, ports = tmp_path_factory.mktemp('homes'), {}
    for home in releases.glob('v?/ros_home'):
        shutil.copytree(home, homes / 'restarted', dirs_exist_ok=True)
    with ExitStack() as ptys:
        for name, file in KEY_FILES.items():
            key = file and str(keys / file)
            if name.startswith('serial'):
                ports[name], device = ends = pty.openpty()
                for end in ends:
                    ptys.callback(os.close, end)
                tty.setraw(device)
                os.set_blocking(ports[name], False)
                link = {
                    'link': 'serial',
                    'serial__device': os.ttyname(device),
                    'serial__key_file': key,
                }
            else:
                ports[name] = free_port()
                link = {
                    'link': 'udp',
                    'udp__listen': f'127.0.0.1:{ports[name]}',
                    'udp__key_file': key,
                }
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv('ROS_HOME', str(homes / name))
                live.start('estimator', node=name, rate=10, timeout=600, **link)
        live.wait(lambda: all(f'{live.space}/{name}: link' in live.reports for name in ports))
        yield ports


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


def timeless(datagram, answer, key_file):
    """Return an answer without the estimator's time, and without its MAC once that is checked."""
    seal = b''
    if key_file:
        key, signed = bytes.fromhex(key_file.read_text().split()[-1]), answer[:-MAC_SIZE]
        mac = hmac.digest(key, signed + datagram[-MAC_SIZE:], 'sha256')
        assert answer[-MAC_SIZE:] == mac[:MAC_SIZE]
        seal, answer = signed[:3], signed[3:]
    return seal + answer[: TIME.start] + bytes(len(answer[TIME])) + answer[TIME.stop :]


def unframe(frame):
    runs, place = [], 0
    while frame[place]:
        runs.append(frame[place + 1 : place + frame[place]])
        place += frame[place]
    data = b'\0'.join(runs)
    assert (place, data[-4:]) == (len(frame) - 1, zlib.crc32(data[:-4]).to_bytes(4, 'little'))
    return data[:-4]


def check_answers(rows, answers, key_file, unwrap=bytes):
    for row, answer in zip([row for row in rows if row['answer']], answers, strict=True):
        datagram, *both = (
            unwrap(bytes.fromhex(each)) for each in (row['datagram'], answer, row['answer'])
        )
        found, expected = (timeless(datagram, each, key_file) for each in both)
        assert found == expected


def check_estimates(live, namespace):
    poses = live.watch(f'{namespace}/pose/estimate', PoseStamped)
    joints = live.watch(f'{namespace}/joints/estimate', JointState)
    check_last_battery(live, namespace)
    live.wait(lambda: poses and joints and {'shoulder', 'elbow', 'wrist'} <= {*joints[-1].name})
    assert (poses[-1].header.frame_id, poses[-1].pose.position.z) == ('map', 0.5)
    return joints[-1].name


@pytest.mark.parametrize(
    ('release', 'estimator', 'kind', 'namespace'),
    [
        ('v1', 'plain', 'plain', '/plain'),
        ('v1', 'unnamed', 'sealed', '/sealed'),
        ('v1', 'list', 'sealed', '/boat/sealed'),
        ('v1', 'folder', 'sealed', '/drone/sealed'),
        ('v2', 'folder', 'sealed', '/glider/sealed2'),
    ],
)
def test_the_same_answers_and_estimates(
    live, exchange, stored, keys, release, estimator, kind, namespace
):
    rows = stored(release, f'sampler_{kind}')['datagrams']
    count = sum(bool(row['answer']) for row in rows)
    answers = exchange(estimator, [row['datagram'] for row in rows], count)
    check_answers(rows, answers, kind == 'sealed' and keys / release / 'named.key')
    assert check_estimates(live, namespace) == ['shoulder', 'elbow', 'wrist']


def test_items_whole_messages_and_quality_of_version_2(live, exchange, stored):
    recording = stored('v2', 'sampler_plain')
    rows = recording['datagrams']
    goals = live.watch('/plain2/goal/estimate', PointStamped)
    check_answers(rows, exchange('plain', [row['datagram'] for row in rows], len(rows)), None)
    assert 'finger' in check_estimates(live, '/plain2')

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    models = live.watch('/plain2/model/estimate', String, latched)
    ticks = live.watch('/plain2/ticks/estimate', Int32)
    live.wait(lambda: models and goals and goals[-1].point.x == 4)
    live.wait(lambda: ticks and ticks[-1].data == 2994)
    assert (models[0].data, goals[-1].header.frame_id) == (recording['model'], 'map')

    name = f'{live.space}/plain: /plain2/pose/estimate'
    live.wait(lambda: live.reports.get(name, {}).get('share_kept') == 0.687)
    report = live.reports[name]
    assert (report['error_bound'], report['cause']) == (pytest.approx(0.0289, abs=1e-4), 'delay')


@pytest.mark.parametrize('kind', ['serial', 'serial_sealed'])
def test_frames_on_a_serial_port(live, ports, stored, keys, kind):
    def exchange(frame):
        """One at a time, since only the last frame of a backlog is answered."""
        answer = bytearray()

        def is_whole():
            with suppress(BlockingIOError):
                answer.extend(os.read(ports[kind], 256))
            return answer.endswith(b'\0')

        os.write(ports[kind], bytes.fromhex(frame))
        live.wait(is_whole)
        return answer.hex()

    rows = stored('v2', f'sampler_{kind}')['datagrams']
    answers = [exchange(row['datagram']) for row in rows]
    check_answers(rows, answers, KEY_FILES[kind] and keys / KEY_FILES[kind], unframe)
    assert check_estimates(live, f'/{kind}2') == ['shoulder', 'elbow', 'wrist']


@pytest.mark.parametrize(
    ('release', 'namespace'), [('v1', '/rover/sealed'), ('v2', '/glider/sealed2')]
)
def test_the_stored_counter_keeps_old_datagrams_out_and_lets_later_ones_in(
    live, exchange, stored, release, namespace
):
    def counts():
        report = live.reports[f'{live.space}/restarted: link']
        return drops(live, 'restarted', 'replayed'), report['packets']

    replayed, taken = counts()
    datagrams = [row['datagram'] for row in stored(release, 'sampler_sealed')['datagrams']]
    catch_ups = stored(release, 'catch_ups')
    old, later = datagrams[: len(catch_ups)], datagrams[len(catch_ups) :]
    assert exchange('restarted', old, len(old)) == catch_ups
    exchange('restarted', later)
    live.wait(lambda: counts() == (replayed + len(old), taken + len(later)))
    check_last_battery(live, namespace)


def test_a_replay_gets_the_recorded_answer(exchange, stored):
    sealed = stored('v1', 'recorded_v1')['sealed']
    assert exchange('first_recording', [sealed['datagram']] * 2, 1) == [sealed['catch_up']]


def test_causes_of_drops(live, exchange, stored):
    exchange('plain', ['0110', '7f00000000', stored('v1', 'recorded_v1')['sealed']['datagram']])
    exchange('unnamed', ['0110'])
    causes = [('plain', cause) for cause in ('malformed', 'unknown version', 'no key')]
    causes.append(('unnamed', 'unauthenticated'))
    assert live.wait(lambda: all(drops(live, *cause) for cause in causes))


def test_samplers_take_named_and_unnamed_keys(live, ports, keys):
    live.feed(lambda: point(3))
    link = {'link': 'udp', 'udp.peer': f'127.0.0.1:{ports["folder"]}'}
    robots = {'crane': 'spare.key', 'hoist': 'hoist.key', 'digger': 'other.key'}
    for robot, file in robots.items():
        key = str(keys / 'folder' / file)
        live.start('sampler', node=robot, topic='signal', tolerance=0.01, udp__key_file=key, **link)
    watched = [live.watch(f'/{robot}{live.space}/signal/estimate') for robot in robots]
    live.wait(lambda: all(watched))
    assert [estimates[-1].point.x for estimates in watched] == pytest.approx([3, 3, 3], abs=0.01)
    heard = [f'{live.space}/{robot}: link' for robot in robots]
    live.wait(lambda: all('loss' in live.reports.get(name, {}) for name in heard))
