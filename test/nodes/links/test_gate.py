"""What the base's keys admit, mark and store."""

import itertools
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from apjsc_ros import InputError, PacketError
from apjsc_ros.core.link.crypto.cipher import key_id
from apjsc_ros.core.link.crypto.robot import Sealer
from apjsc_ros.core.wire.packets import RECORDS, Frame
from apjsc_ros.nodes.links import sealing
from apjsc_ros.nodes.settings import EstimatorSettings
from support.released import old_seal

SECRETS = [bytes([n]) * 32 for n in range(100)]
OPEN_FILES = Path('/proc/self/fd')


@pytest.fixture
def start(node, tmp_path, monkeypatch):
    """Return a function that starts a base, in which the robot rN has the Nth secret."""
    monkeypatch.setenv('ROS_HOME', str(tmp_path))
    (file := tmp_path / 'keys').touch(0o600)

    def start(secrets=SECRETS[:3], **settings):
        file.write_text(''.join(f'r{n} {each.hex()}\n' for n, each in enumerate(secrets)))
        return Base(node, EstimatorSettings(link='udp', udp_key_file=str(file), **settings))

    return start


class Base:
    def __init__(self, node, settings):
        self.gate, self.sent = sealing.Gate(node, settings, self._receive), []

    def _receive(self, source, namespace, packet, send):
        self.source, self.namespace, self.send = source, namespace, send
        return b'feedback'

    def take(self, datagram):
        """Return the robot's namespace, or why the datagram was dropped."""
        try:
            self.gate.take(datagram, 'address', self.sent.append, lambda _, d: self.sent.append(d))
        except PacketError as error:
            return error.cause
        return self.namespace


def three_kinds():
    sealers = Sealer(SECRETS[0]), Sealer(SECRETS[1], encrypt=False)
    return [*(each.seal(b'packet') for each in sealers), old_seal(SECRETS[2], 1, b'packet')]


@pytest.mark.parametrize(
    ('settings', 'results', 'hidden', 'marked'),
    [
        ({}, ['/r0', '/r1', '/r2'], [True, False, False], 'r1, r2'),
        ({'encrypt': False}, ['/r0', '/r1', '/r2'], [False] * 3, 'r0, r1, r2'),
        ({'allow_unencrypted': False}, ['/r0', 'unencrypted', 'unencrypted'], [True], ''),
    ],
)
def test_robots_that_do_not_encrypt_are_marked_or_refused(
    start, monkeypatch, settings, results, hidden, marked
):
    base = start(**settings)
    assert [base.take(each) for each in three_kinds()] == results
    assert [b'feedback' not in each for each in base.sent] == hidden
    assert base.gate.unencrypted == marked
    monkeypatch.setattr(sealing, 'MARK_LIFETIME', 0)
    assert not base.gate.unencrypted


@pytest.mark.parametrize(
    'settings',
    [
        {'link': 'udp'},
        {'udp_key_file': 'k'},
        {'link': 'udp', 'udp_key_file': 'k', 'encrypt': False},
    ],
)
def test_refusing_the_unencrypted_needs_encryption(settings):
    with pytest.raises(InputError, match='allow_unencrypted false needs'):
        EstimatorSettings(allow_unencrypted=False, **settings)


def test_an_old_and_a_new_sampler_share_a_key_and_a_counter_file(start):
    base, sealer = start(), Sealer(SECRETS[0])
    datagrams = [d for n in (1, 2) for d in (sealer.seal(b'new'), old_seal(SECRETS[0], n, b'old'))]
    assert {base.take(each) for each in datagrams} == {'/r0'}
    restarted = start()
    assert {restarted.take(each) for each in datagrams} == {'replayed'}
    assert restarted.take(sealer.seal(b'new')) == restarted.take(old_seal(SECRETS[0], 3, b'old'))


def test_samplers_with_one_key_are_one_robot_unless_their_connections_collide(start):
    base, sealers, sources = start(), [Sealer(SECRETS[0]) for _ in range(3)], []
    for sealer, connection in 2 * list(zip(sealers, (7, 8, 7))):
        base.take(sealer.seal(Frame(RECORDS, 0, False, b'.', connection).encode()))
        sources.append(base.source)
    assert sources[0] == sources[1] != sources[2]
    assert sources[:3] == sources[3:]


def test_keys_with_the_same_hint_are_told_apart(start):
    seen = {}
    candidates = (n.to_bytes(32, 'big') for n in itertools.count())
    second = next(each for each in candidates if seen.setdefault(key_id(each)[:2], each) != each)
    base = start(pair := [seen[key_id(second)[:2]], second])
    assert [base.take(Sealer(each).seal(b'packet')) for each in pair] == ['/r0', '/r1']
    assert [base.take(old_seal(each, 1, b'packet')) for each in pair] == ['/r0', '/r1']


def test_the_way_back_reaches_one_sampler_until_its_key_is_revoked(start, tmp_path):
    base, one, two = start(), Sealer(SECRETS[0]), Sealer(SECRETS[0])
    for sealer in (two, one):
        base.take(sealer.seal(b'packet'))
    base.send(b'go')
    assert one.open(base.sent[-1]) == b'go'
    with pytest.raises(PacketError, match='fails authentication'):
        two.open(base.sent[-1])
    (tmp_path / 'keys').write_text(f'r1 {SECRETS[1].hex()}')
    base.gate.refresh()
    base.send(b'go')
    assert (len(base.sent), base.take(one.seal(b'packet'))) == (3, 'unauthenticated')


def test_counters_reach_the_disk_also_with_more_robots_than_may_have_open_files(start):
    sealers = [Sealer(secret) for secret in SECRETS]
    datagrams = [sealer.seal(b'packet') for _ in range(2) for sealer in sealers]
    limits, before = resource.getrlimit(resource.RLIMIT_NOFILE), len(list(OPEN_FILES.iterdir()))
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * before + 40, limits[1]))
    try:
        base = start(SECRETS)
        assert [base.take(each) for each in datagrams] == [f'/r{n}' for n in range(100)] * 2
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    restarted = start(SECRETS)
    assert {restarted.take(each) for each in datagrams} == {'replayed'}
    base.gate.refresh()
    assert len(list(OPEN_FILES.iterdir())) <= before


def test_only_a_key_needs_cryptography(start, monkeypatch):
    code = 'import sys, apjsc_ros.nodes.links.registry; sys.exit("cryptography" in sys.modules)'
    subprocess.run([sys.executable, '-c', code], check=True, timeout=60)
    monkeypatch.setitem(sys.modules, 'cryptography', None)
    with pytest.raises(InputError, match=r'udp.key_file needs cryptography: .* install '):
        start()
