"""Both ends of each link in one process: the base sends packets of its own, whenever it likes."""

import time
from contextlib import ExitStack, closing

import pytest

from apjsc_ros.core.wire.packets import ARRIVED, RECORDS, Frame
from apjsc_ros.nodes.links.keys import write_key
from apjsc_ros.nodes.links.registry import DOWNLINKS, UPLINKS
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.settings import EstimatorSettings, SamplerSettings
from benchmarks.radio import Modems, Radio
from support.live import PATIENCE, free_port

HELLO = Frame(RECORDS, 1, True, b'hello').encode()
FEEDBACK = Frame(ARRIVED, 1, False, b'....', from_base=True).encode()
ORDERS = [Frame(RECORDS, n, False, b'go', from_base=True).encode() for n in range(5)]


class Ends(ExitStack):
    def __init__(self, node, folder, link, fast=True, **both):
        super().__init__()
        robot, base = {}, {'direct': 'true'}
        if link == 'udp':
            robot['udp_peer'] = base['udp_listen'] = f'127.0.0.1:{free_port()}'
        elif link == 'serial':
            pytest.importorskip('serial')
            modems = self.enter_context(Modems(folder, Radio(57_600), echo=True))
            robot['serial_device'], base['serial_device'] = map(modems.plug, ('robot', 'base'))
        self.inputs, self.taken, self.ways = Inputs(node, fast), [], []
        settings = EstimatorSettings(link=link, **base, **both)
        self.base = self.enter_context(closing(DOWNLINKS[link](node, settings, self._receive)))
        settings = SamplerSettings(link=link, **robot, **both)
        self.robot = UPLINKS[link](node, self.inputs, settings, self.taken.append)
        self.enter_context(closing(self.robot)).start()

    def _receive(self, source, namespace, packet, send):
        assert packet == HELLO
        self.ways.append(send)
        return FEEDBACK

    def greet(self):
        deadline = time.monotonic() + PATIENCE
        while FEEDBACK not in self.taken:
            assert time.monotonic() < deadline
            self.robot.send(HELLO)
            self.base.step(0.05)
            self.inputs.serve(0.05)

    def orders(self):
        return [packet for packet in self.taken if packet != FEEDBACK]


@pytest.mark.parametrize(
    ('link', 'how', 'trusted', 'overheads'),
    [
        ('ros', {}, True, (160, 160)),
        ('udp', {}, True, (28, 28)),
        ('udp', {'fast': False}, True, (28, 28)),
        ('udp', {'udp_key_file': 'key'}, True, (51, 45)),
        ('serial', {}, False, (6, 6)),
        ('serial', {'serial_key_file': 'key', 'encrypt': False}, True, (29, 23)),
    ],
)
def test_what_the_base_sends_arrives_and_wakes_the_sampler(
    node, tmp_path, monkeypatch, link, how, trusted, overheads
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv('ROS_HOME', str(tmp_path))
    write_key(tmp_path / 'key')
    with Ends(node, tmp_path, link, **how) as ends:
        ends.greet()
        deadline = time.monotonic() + PATIENCE
        for count, order in enumerate(ORDERS, 1):
            ends.ways[0](order)
            while len(ends.orders()) < count:
                ends.inputs.serve(PATIENCE, dozing=True)  # only being woken ends this in time
                assert time.monotonic() < deadline
        assert ends.orders() == ORDERS
        assert ends.robot.trusted == trusted
        assert (ends.base.overhead, ends.base.answer_overhead) == overheads
        assert (ends.robot.overhead, ends.robot.answer_overhead) == overheads
        assert ends.base.line == ends.robot.line
    ends.ways[0](ORDERS[0])  # to a link that has closed, it is lost
