"""The manipulator under config/mobile_robot.yaml, with both ends joined in memory."""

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


class WholeRobot(Rig):
    """Judges each item at every instant at which the robot publishes it."""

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
                topic, message = publisher.topic, publisher.message(self.seconds, now_ns)
                shown = {}
                for name in self._sample(topic, message, now_ns):
                    shown |= self._shown(name, now_ns)
                self.judge.add(topic, shown, items(message))
                self.missing[phase] = items(message).keys() - shown.keys()

    def _sample(self, topic, message, now_ns):
        settings = self._settings[topic]
        if topic not in self._readers:
            self._readers[topic] = TopicReader(type_name_of(type(message)), settings)
        for item, (stamp_ns, layout, values, held) in self._readers[topic].read(message):
            if (stream := self._streams.get((topic, item.name))) is None:
                stream = self.sender.add_stream(topic, layout, settings, item=item.name)
                self._streams[topic, item.name] = stream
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
