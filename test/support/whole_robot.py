"""The manipulator under config/mobile_robot.yaml, with both ends joined in memory."""

from functools import lru_cache, partial
from pathlib import Path

import yaml
from rclpy.serialization import deserialize_message, serialize_message

from apjsc_ros import Sender, Settings
from apjsc_ros.core.flows.track import current
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.messages.types import type_name_of
from apjsc_ros.nodes.estimator.item import make_filler
from support import manipulator
from support.judge import Judge, items
from support.rig import Rig

CONFIG = Path(__file__).parents[2] / 'config/mobile_robot.yaml'
RATE = 200  # steps a second, so that each publisher has a phase of its own


@lru_cache(maxsize=10_000)  # over a minute's worth, since every seed sees the same robot
def published(phase, seconds, now_ns):
    """Return a message's class, its bytes and its items."""
    message = manipulator.PUBLISHERS[phase].message(seconds, now_ns)
    return type(message), serialize_message(message), items(message)


class WholeRobot(Rig):
    """Judges each item at every instant at which the robot publishes it, if it has a judge."""

    def __init__(self, **sender):
        self.config = yaml.safe_load(CONFIG.read_text())['/**']['ros__parameters']
        self.judge, self.missing, self._fillers = Judge(), {}, {}
        super().__init__(rate=RATE, sender=sender)

    def restart_sender(self):
        budget = {'max_bytes_per_second': self.config['max_bytes_per_second']}
        self.sender = Sender(seed=next(self._seeds), **budget | self._sender_options)
        self._settings, self._readers, self._streams = {}, {}, {}
        for name in self.config['streams']:
            given = {'policy': self.config['policy'], **self.config[name]}
            topic = given.pop('topic')
            self._settings[topic] = Settings(**given)
        now_ns = self.robot_clock(self.time_ns)
        for topic, message in manipulator.WHOLE.items():
            layout = message_layout(type_name_of(type(message)))
            stream = self.sender.add_stream(topic, layout, self._settings[topic])
            stream.introduce(True, now_ns)
            stream.update(now_ns, (), (serialize_message(message),))

    @property
    def is_complete(self):
        """Whether the base has every item, and both latched messages as they were."""
        return not any(self.missing.values()) and all(
            (estimate := self.estimate(topic))
            and current(self.receiver.tracks[topic]).description.session == self.sender.link.session
            and deserialize_message(estimate.held[0], type(message)) == message
            for topic, message in manipulator.WHOLE.items()
        )

    def offer(self, now_ns):
        for phase, publisher in enumerate(manipulator.PUBLISHERS):
            if (self.time_ns // self.step_ns - phase) % (RATE // publisher.rate) == 0:
                kind, data, truth = published(phase, self.seconds, now_ns)
                names = list(self._sample(publisher.topic, kind, data, now_ns))
                if self.judge is None:
                    self.missing[phase] = [name for name in names if not self.estimate(name)]
                    continue
                shown = {}
                for name in names:
                    shown |= self._shown(name, now_ns)
                self.judge.add(publisher.topic, shown, truth)
                self.missing[phase] = truth.keys() - shown.keys()

    def _sample(self, topic, kind, data, now_ns):
        """Read the bytes, as a sampler does."""
        settings, decode = self._settings[topic], partial(deserialize_message, message_type=kind)
        if topic not in self._readers:
            self._readers[topic] = TopicReader(type_name_of(kind), settings)
        for item, (stamp_ns, layout, values, held) in self._readers[topic].read_bytes(data, decode):
            if (stream := self._streams.get((topic, item))) is None:
                stream = self.sender.add_stream(topic, layout, settings, item=item)
                self._streams[topic, item] = stream
            stream.update(stamp_ns, values, held, now_ns=now_ns)
            yield stream.id

    def _shown(self, name, now_ns):
        if (estimate := self.estimate(name)) is None:
            return {}
        if name not in self._fillers:
            self._fillers[name] = make_filler(current(self.receiver.tracks[name]).description)
        return items(self._fillers[name].fill(now_ns, estimate.values, estimate.held))

    def _measure(self):
        pass
