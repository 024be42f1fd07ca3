"""A serial port's troubles, on ptys that the tests open themselves."""

import os
import time
import tty
from contextlib import ExitStack, closing

import pytest

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.wire.framing import Deframer, Stuffed, frame
from apjsc_ros.nodes.links.serial import SerialDownlink, SerialUplink
from apjsc_ros.nodes.links.serial_port import STALLED, SerialPort
from apjsc_ros.nodes.settings import EstimatorSettings, SamplerSettings
from support.live import PATIENCE

pytest.importorskip('serial')


@pytest.fixture
def pty():
    """The modem's side, and the device's path."""
    with ExitStack() as stack:
        master, slave = os.openpty()
        for descriptor in (master, slave):
            stack.callback(os.close, descriptor)
        tty.setraw(slave)
        yield stack.enter_context(open(master, 'r+b', 0, closefd=False)), os.ttyname(slave)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
    return result


def test_a_port_in_use_is_taken_once_it_is_free(node, pty):
    first = SerialPort(node, pty[1], 9600)
    with closing(SerialPort(node, pty[1], 9600)) as second:
        assert (first.problem, 'is in use: stop' in second.problem) == ('', True)
        first.close()
        until(lambda: second.read(0.01) or not second.problem)
        pty[0].write(frame(b'hello'))
        assert until(lambda: second.read(0.01)) == [b'hello']


def test_a_file_is_no_port_and_is_left_alone(node, tmp_path):
    (file := tmp_path / 'notes').write_text('notes')
    with closing(SerialPort(node, str(file), 9600)) as port:
        port.write(b'hello')
        assert 'does not work as a serial port' in port.problem
    assert file.read_text() == 'notes'


def test_nothing_but_noise_suggests_the_baud_rate(node, pty):
    with closing(SerialPort(node, pty[1], 9600)) as port:
        pty[0].write(b'\xf8\x80\x00' * 1000)
        until(lambda: port.read(0.01) or port.problem)
        assert 'serial.baud, 9600' in port.problem
        pty[0].write(frame(b'hello'))
        assert until(lambda: port.read(0.01)) == [b'hello']
        assert not port.problem


def test_a_stalled_port_drops_the_old_for_the_new(node, pty):
    os.set_blocking(pty[0].fileno(), False)
    with closing(SerialPort(node, pty[1], 9600)) as port:
        datagrams, deframer, got = [b'%200d' % n for n in range(2000)], Deframer(), []
        for datagram in datagrams:
            port.write(datagram)
        until(lambda: got.extend(deframer.feed(pty[0].read(4096) or b'')) or datagrams[-1] in got)
    assert node.drops[STALLED] > 0
    assert len(got) < len(datagrams) / 2


@pytest.mark.parametrize(
    ('settings', 'text'),
    [
        ({}, 'link serial needs serial.device'),
        ({'serial_baud': 300}, 'serial.baud must be at least 810 bit/s on this link, not 300'),
        ({'serial_air_rate': 1200, 'serial_key_file': 'k'}, 'air_rate must be at least 1270'),
        ({'serial_key_file': '/no/key'}, 'serial.key_file /no/key: there is no such file'),
    ],
)
def test_bad_settings_are_named(node, settings, text):
    with pytest.raises(InputError, match=text):
        SerialUplink(node, None, SamplerSettings(link='serial', **settings), print)


def test_a_sealed_packet_at_a_base_with_no_key_is_counted(node, pty):
    settings, packets = EstimatorSettings(link='serial', serial_device=pty[1]), []
    with closing(SerialDownlink(node, settings, lambda *given: packets.append(given))) as link:
        pty[0].write(frame(b'\x81' * 40))
        until(lambda: link.step(0.01) or node.drops['dropped: no key'])
    assert not packets


def test_each_robot_is_answered_in_the_frames_that_it_sends(node, pty):
    os.set_blocking(pty[0].fileno(), False)
    settings = EstimatorSettings(link='serial', serial_device=pty[1])
    with closing(SerialDownlink(node, settings, lambda *_: b'answer')) as link:
        for kind in (Stuffed, bytes, Stuffed):
            pty[0].write(frame(kind(b'\3hi')))
            assert until(lambda: link.step(0.01) or pty[0].read(4096)) == frame(kind(b'answer'))
