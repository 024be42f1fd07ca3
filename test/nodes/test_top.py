"""``apjsc top`` beside real nodes."""

import json
import math
import os
import pty
import select
import signal
import subprocess
import sys
import time

import pytest

from apjsc_ros.nodes.links.keys import write_key
from support.live import PATIENCE, free_port, point

TOP = [sys.executable, '-m', 'apjsc_ros', 'top']


def test_both_ends_tell_of_each_link_and_stream(live, tmp_path):
    address, keys = f'127.0.0.1:{(port := free_port())}', tmp_path / 'keys'
    keys.mkdir()
    udp, signal_topic = {'link': 'udp', 'udp__peer': address}, f'{live.space}/signal'
    protections = {f'closed{port}': 'encrypted', f'open{port}': 'authenticated'}
    for name, protection in protections.items():
        write_key(key := keys / f'{name}.key')
        own = {'udp__key_file': str(key), 'encrypt': protection == 'encrypted'}
        live.start('sampler', f'/{name}', topic=signal_topic, tolerance='5%', **udp, **own)
    live.start('estimator', link='udp', udp__listen=address, udp__key_file=str(keys), rate=10)
    live.feed(lambda: point(3 + math.sin(3 * time.monotonic())))
    for name in protections:
        status = f'{live.space}/estimator: link /{name}'
        live.wait(lambda: 'queue_wait' in live.reports.get(status, {}))  # noqa: B023

    terminal, screen = pty.openpty()
    size = {'COLUMNS': '100', 'LINES': '30'}
    top = subprocess.Popen([*TOP, f'closed{port}'], stdout=screen, env=os.environ | size)
    once = live.run([*TOP, '--once', '--json', '--timeout', str(PATIENCE), *protections])
    drawn = bytearray()

    def has_drawn(text):
        if select.select([terminal], [], [], 0)[0]:
            drawn.extend(os.read(terminal, 1 << 16))
        return text in drawn

    try:
        live.wait(lambda: has_drawn(b'encrypted') and once.process.poll() is not None)
        top.send_signal(signal.SIGINT)
        live.wait(lambda: has_drawn(b'\x1b[?25h\x1b[?1049l'))
        assert top.wait(PATIENCE) == 0
    finally:
        top.kill()
        os.close(terminal)
        os.close(screen)
    assert b'authenticated' not in drawn

    assert once.process.returncode == 0, once.output
    robots = json.loads(once.output)['robots']
    seen = {(each['name'].rpartition('/')[2], each['end']): each for each in robots}
    assert seen.keys() == {(name, end) for name in protections for end in ('robot', 'base')}
    for (name, end), robot in seen.items():
        link, (stream,) = robot['values'], robot['streams']
        assert link['protection'] == protections[name]
        assert ('round_trip' in link) == (end == 'robot')
        assert 0 <= link['queue_wait'] < PATIENCE and 0 <= link['loss'] < 1
        assert stream['values']['tolerance'] == '5%'
        assert stream['values']['bytes_per_second'] > 0
        if end == 'base':
            total = pytest.approx(link['bytes_per_second'], rel=0.5)
            assert stream['values']['bytes_per_second'] == total
