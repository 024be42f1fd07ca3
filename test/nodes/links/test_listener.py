"""The base's socket, on a host with several addresses and under a burst."""

import signal
import socket
import sys
from pathlib import Path

import pytest

from apjsc_ros.nodes.links import listener
from benchmarks.hosts import Host, unavailable
from support.live import PATIENCE, free_port

REASON = unavailable()
ASK = """
import socket, sys
from apjsc_ros import Sender, Settings
sender = Sender()
sender.add_stream('/signal', ['x'], Settings(tolerance=1)).update(0, [0.0])
link = socket.socket(socket.AF_INET6 if ':' in sys.argv[1] else socket.AF_INET, socket.SOCK_DGRAM)
link.bind((sys.argv[1], 0))
link.settimeout(30)
link.sendto(sender.poll(0)[0], (sys.argv[2], 7311))
print(link.recvfrom(100)[1][0])
"""


@pytest.mark.skipif(bool(REASON), reason=REASON)
@pytest.mark.parametrize(
    ('listen', 'robot', 'base'),
    [
        ('0.0.0.0', '127.0.0.1', '127.0.0.2'),
        ('[::]', '127.0.0.1', '127.0.0.2'),
        ('[::]', '::1', '2001:db8::2'),
    ],
)
def test_answer_comes_from_the_address_that_was_asked(live, listen, robot, base):
    """In a network namespace that has nothing but loopback."""
    if ':' in listen and not Path('/proc/sys/net/ipv6').exists():
        pytest.skip('needs IPv6')
    host = Host(live)
    if ':' in base:
        host.do(f'ip address add {base}/128 dev lo nodad')
    udp = {'link': 'udp', 'udp.listen': f'{listen}:7311', 'udp.allow_unauthenticated': True}
    estimator = live.node('estimator', udp, prefix=host.prefix)
    live.wait(lambda: 'listening' in estimator.output)
    asker = live.run([*host.prefix, sys.executable, '-c', ASK, robot, base])
    assert (asker.process.wait(PATIENCE), asker.output) == (0, f'{base}\n')


def test_datagrams_that_overflow_the_buffer_are_counted(live):
    address = '127.0.0.1', free_port()
    child = live.start('estimator', link='udp', udp__listen=f'127.0.0.1:{address[1]}')
    live.wait(lambda: 'listening' in child.output)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as radio:
        radio.bind(('127.0.0.1', 0))
        child.process.send_signal(signal.SIGSTOP)
        for _ in range(4 * listener.RECEIVE_BUFFER // 60_000):
            radio.sendto(bytes(60_000), address)
        child.process.send_signal(signal.SIGCONT)
        # The kernel tells of them with the next datagram that finds room.
        live.wait(lambda: radio.sendto(b'\0', address) and 'come too fast' in child.output)
    assert live.report('estimator', 'link', lambda report: 'dropped: buffer full' in report)


def test_buffer_that_the_kernel_cuts_short_names_the_sysctl(monkeypatch):
    most = int(Path('/proc/sys/net/core/rmem_max').read_text())
    for wanted in (most, 2 * most):
        monkeypatch.setattr(listener, 'RECEIVE_BUFFER', wanted)
        link = listener.Listener(socket.AF_INET, ('127.0.0.1', 0))
        with link.socket:
            assert (f'net.core.rmem_max={wanted}' in link.shortage) == (wanted > most)
