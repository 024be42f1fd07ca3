"""A stream of whole messages that changes its type while older ones are on their way."""

import random

import pytest

from apjsc_ros import Receiver, Settings
from apjsc_ros.core.signal.layout import message_layout
from support.rig import Rig


class Retyped(Rig):
    """Each message starts with the type that it was offered as, and goes on with its number."""

    def __init__(self, delivery, size):
        super().__init__(rate=10)
        self.offered, self._size = [], size
        self.topic = self.sender.add_stream('/topic', (), Settings(delivery=delivery))

    def restart_receiver(self):
        self.shown, self.receiver = [], Receiver(deliver=self._on_message)

    def _on_message(self, track):
        if track.payload:
            assert track.payload.split()[0].decode() == track.description.layout.type
            self.shown.append(int(track.payload.split()[1]))

    def publish(self, type_name, count):
        self.topic.configure(layout=message_layout(type_name))
        for _ in range(count):
            number = len(self.offered)
            noise = random.Random(number).randbytes(self._size)
            self.topic.update(self.time_ns, (), (f'{type_name} {number} '.encode() + noise,))
            self.offered.append(number)
            self.run(0.1)
        return self


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('size', [10, 3000])
@pytest.mark.parametrize('delivery', ['latest', 'every'])
def test_none_is_read_as_another_type_or_comes_twice(delivery, size, seed):
    rig = Retyped(delivery, size).over('radio', seed)
    for type_name in ['a/msg/One', 'a/msg/Other'] * 3:
        rig.publish(type_name, 4)
    shown = rig.run(6).shown
    assert shown == sorted(set(shown)) and shown[-1] == rig.offered[-1]
    if delivery == 'every':
        assert shown[-4:] == rig.offered[-4:]
        assert rig.topic.lost >= len(rig.offered) - len(shown)
