"""What the real base does not publish is reported at the robot."""

import socket
import time

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from apjsc_ros import Layout, Sender, Settings
from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.messages.types import type_hash
from support.live import free_port, point

STRING = 'std_msgs/msg/String'
TEXT = bytes(serialize_message(String(data='text')))


class Robot:
    """A Sender on a socket, since no real sampler here has a type that the base lacks."""

    def __init__(self, link, port):
        self.sender, self._link, self._inputs = Sender(), link, []
        link.bind(('127.0.0.1', 0))
        link.setblocking(False)
        self._base = '127.0.0.1', port

    def add(self, name, layout, delivery, values=(), held=(TEXT,)):
        stream = self.sender.add_stream(name, layout, Settings(delivery=delivery, tolerance=1))
        self._inputs.append((stream, values, held))
        return stream

    def step(self):
        now_ns = time.monotonic_ns()
        for stream, values, held in self._inputs:
            stream.update(now_ns, values, tuple(held))
        for packet in self.sender.poll(now_ns):
            self._link.sendto(packet, self._base)
        try:
            for _ in range(100):
                self.sender.acknowledge(self._link.recv(2000), time.monotonic_ns())
        except BlockingIOError:
            return True


def test_topics_that_publish_omits_and_publishers_that_cannot_be_made(live):
    address, space = f'127.0.0.1:{free_port()}', live.space
    names = [f'{cause}_{how}' for cause in ('omitted', 'clash') for how in ('estimate', 'latest')]
    names += ['omitted_every', 'clash_every', 'omitted_item', 'good']
    clashes = {f'{space}/{name}/estimate': '/diagnostics' for name in names if 'clash' in name}
    listed = [f'{space}/good', f'{space}/clash*']
    live.start('estimator', remaps=clashes, link='udp', udp__listen=address, publish=listed)
    own = {f'{n}__delivery': n.partition('_')[2] for n in names if n not in names[-2:]}
    own |= {'omitted_item__key': 'header.frame_id', 'good__delivery': 'latest', 'tolerance': 1}
    sampler = live.start('sampler', link='udp', udp__peer=address, streams=names, **own)

    def framed():
        message = point(1)
        message.header.frame_id = 'wheel'
        return message

    for name in names:
        live.feed(framed, name, rate=5)
    live.report('sampler', 'good', lambda report: report.get('delivered') == 'True')
    live.wait(lambda: sampler.output.count('the base refuses it') == len(names) - 1)
    live.report('sampler', 'omitted_item', lambda report: report.get('refused_items') == 1)
    for name in names[:-1]:
        report = live.reports[f'{space}/sampler: {space}/{name}']
        assert ('see its log' if 'clash' in name else 'does not list it') in report['message']
        assert report['level'] == DiagnosticStatus.WARN and report.get('delivered') != 'True'
    live.report('estimator', 'clash_every/estimate')
    for name in (name for name in names if 'clash' in name):
        assert (
            'cannot publish'
            in live.reports[f'{space}/estimator: {space}/{name}/estimate']['message']
        )


def test_types_that_the_base_lacks_or_has_in_another_version_and_a_second_sampler(live):
    port, space = free_port(), live.space
    estimator = live.start('estimator', link='udp', udp__listen=f'127.0.0.1:{port}')
    texts, events = (live.watch(f'{name}/estimate', String) for name in ('text', 'events'))
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as one,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other,
    ):
        robot, second, expected = Robot(one, port), Robot(other, port), {}
        for how in ('latest', 'every'):
            lacking = robot.add(f'{space}/lacking_{how}', message_layout('our_msgs/msg/Own'), how)
            changed = robot.add(f'{space}/changed_{how}', message_layout(STRING), how)
            changed.type_hash = type_hash(PointStamped)
            expected |= dict.fromkeys((lacking, changed), Refusal.UNKNOWN_TYPE)
        garbled = robot.add(f'{space}/garbled', message_layout(STRING), 'latest', held=(b'?',))
        expected[garbled] = Refusal.UNREADABLE
        layout = Layout((), type='std_msgs/msg/UInt8', held=('data',))
        count = robot.add(f'{space}/count', layout, 'estimate', held=(held := [255]))
        text = robot.add(f'{space}/text', message_layout(STRING), 'latest', held=(state := [TEXT]))
        robot.add(f'{space}/events', message_layout(STRING), 'every')

        def is_refused():
            return robot.step() and all(each.refused is why for each, why in expected.items())

        live.wait(lambda: is_refused() and text.is_delivered and texts and events)
        assert count.refused is None
        held[0], expected[count] = 256, Refusal.UNKNOWN_TYPE
        live.wait(is_refused)
        live.report('estimator', 'garbled/estimate', lambda r: 'not published' in r['message'])

        # The later sampler counts while it is there, and the earlier one is told so.
        newer = bytes(serialize_message(String(data='newer')))
        second.add(f'{space}/text', message_layout(STRING), 'latest', held=(newer,))
        second.add(f'{space}/events', message_layout(STRING), 'every', held=(newer,))
        live.wait(lambda: robot.step() and second.step() and texts[-1].data == 'newer')
        state[0], expected[text] = serialize_message(String(data='changed')), Refusal.SUPERSEDED
        live.wait(lambda: second.step() and is_refused() and 'out of order' in estimator.output)
        live.wait(lambda: robot.step() and texts[-1].data == 'changed')
