"""The base's host name moves. The resolver is the test's own, and knows only loopback."""

import socket
import threading
import time
from contextlib import ExitStack, closing, suppress

from apjsc_ros.nodes.links import peer
from apjsc_ros.nodes.links.udp import UdpUplink
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.settings import SamplerSettings
from support.live import PATIENCE, free_port

OLD, NEW = '127.0.0.1', '127.0.0.2'


class Resolver:
    def __init__(self):
        self.hosts, self.asked, self.free = [], 0, threading.Event()
        self.free.set()

    def __call__(self, host, port, family, kind):
        self.asked += 1
        self.free.wait(PATIENCE)
        if not self.hosts:
            raise socket.gaierror('no such name')
        return [(family, kind, 0, '', (each, port)) for each in self.hosts]


def test_name_is_looked_up_again_while_answers_stop_and_nothing_waits_for_that(node, monkeypatch):
    resolver, port, taken, bases = Resolver(), free_port(), [], {}
    monkeypatch.setattr(socket, 'getaddrinfo', resolver)
    monkeypatch.setattr(peer, 'RETRY', 0.01)
    monkeypatch.setattr(peer, 'SILENCE', 0.05)

    def send_until(condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline
            uplink.send(b'hello')
            inputs.serve(0.005)
        return result

    def heard_at(host):
        """Return where a datagram comes from that leaves from now on."""

        def take():
            with suppress(BlockingIOError):
                return bases[host].recvfrom(100)[1]

        while take():
            pass
        return send_until(take)

    def ask_twice():
        asked = resolver.asked
        send_until(lambda: resolver.asked >= asked + 2)

    with ExitStack() as stack:
        for host in (OLD, NEW):
            bases[host] = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            bases[host].bind((host, port))
            bases[host].setblocking(False)
        inputs, settings = Inputs(node, True), SamplerSettings(link='udp', udp_peer=f'base:{port}')
        uplink = stack.enter_context(closing(UdpUplink(node, inputs, settings, taken.append)))
        uplink.start()
        ask_twice()
        assert not uplink.trusted
        for resolver.hosts in ([OLD], [], [NEW, OLD]):  # it keeps to the old through each
            ask_twice()
            robot = heard_at(OLD)

        resolver.free.clear()
        asked = resolver.asked
        send_until(lambda: resolver.asked > asked)
        resolver.hosts = [NEW]
        bases[OLD].sendto(b'from the old', heard_at(OLD))
        send_until(lambda: taken)
        resolver.free.set()

        assert heard_at(NEW) == robot
        bases[OLD].sendto(b'too late', robot)
        bases[NEW].sendto(b'from the new', robot)
        assert send_until(lambda: taken[1:]) == [b'from the new']


def test_name_is_not_looked_up_again_while_answers_come(node, monkeypatch):
    resolver, found = Resolver(), threading.Event()
    resolver.hosts = [OLD]
    monkeypatch.setattr(socket, 'getaddrinfo', resolver)
    monkeypatch.setattr(peer, 'SILENCE', 0.01)
    with closing(peer.Peer(node, peer.Address('base', 1), lambda _: found.set())) as base:
        base.note_sent()
        base.note_heard()
        base.start()
        assert found.wait(PATIENCE)
        time.sleep(20 * peer.SILENCE)
    assert resolver.asked == 1
