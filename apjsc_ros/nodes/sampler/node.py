"""sampler_node: forwards topics to the link, at the instants that their policies choose."""

import dataclasses
import math
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Empty

from apjsc_ros.core.ends.names import beneath
from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings, TopicSettings, stream_prefix
from apjsc_ros.core.signal.layout import MAX_STREAMS
from apjsc_ros.core.wire.description import MAX_NAME
from apjsc_ros.messages import load_type
from apjsc_ros.nodes.links.registry import UPLINKS
from apjsc_ros.nodes.runtime.beacon import beacon
from apjsc_ros.nodes.runtime.diagnostics import Averages, Interval, Traffic
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.parameters import Values
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.commanded.door import Door
from apjsc_ros.nodes.sampler.feed import Feed
from apjsc_ros.nodes.sampler.link_status import link_status, take_spent
from apjsc_ros.nodes.sampler.stamps import RobotClocks
from apjsc_ros.nodes.settings import InputSettings, SamplerSettings


class SamplerNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_sampler')
        settings = self.parameters.read(SamplerSettings)
        streams = self._declare_streams(settings)
        self._traffic, self._sender_clock = Traffic(), SenderClock(self)
        self._discovery, self._bytes = Interval(), Averages()
        self._discovery_period = STEP
        self._inputs = Inputs(self, settings.fast_take)

        self._link = UPLINKS[settings.link](self, self._inputs, settings, self._acknowledge)
        self._overhead = settings.header_bytes or self._link.overhead
        self._sender = Sender(
            max_bytes_per_second=settings.max_bytes_per_second,
            mtu=settings.mtu,
            header_bytes=self._overhead,
            line=self._link.line,
            answer_header_bytes=None if settings.header_bytes else self._link.answer_overhead,
        )
        self._feeds: dict[str, Feed] = {}
        names: set[str] = set()
        clocks = RobotClocks(self.ros_now_ns, self._sender_clock)
        for prefix, (source, stream_settings) in streams.items():
            # Robots that share no graph may well share topic names.
            name = beneath('' if self._link.shares_graph else self.get_namespace(), source.topic)
            if name in names:
                raise InputError(f'there is already a stream named {name}')
            names.add(name)
            shared = self._inputs, self._sender, self._sender_clock, clocks
            self._feeds[prefix] = Feed(self, *shared, name, source, stream_settings)
        if len(names) > MAX_STREAMS or max(map(len, names), default=0) > MAX_NAME:
            raise InputError(
                f'a sampler carries at most {MAX_STREAMS} topics, of up to {MAX_NAME} characters'
            )
        self._beacon = self.create_subscription(
            Empty, beacon(self._sender.link.session), lambda _: None, 1
        )
        self._door = Door(
            self, self._inputs, self._sender, self._sender_clock, self._link, settings
        )
        self.parameters.on_change(self._reconfigure)
        self._link.start()

    def _declare_streams(
        self, settings: SamplerSettings
    ) -> dict[str, tuple[InputSettings, TopicSettings]]:
        """Return each stream's settings by the prefix of its parameters."""
        parameters = self.parameters
        top = parameters.read(InputSettings)
        parameters.declare(Settings)
        topics = {'': top.topic} if top.topic else {}
        for entry in settings.streams:
            prefix = stream_prefix(entry, topics)
            parameters.declare(InputSettings, prefix)
            parameters.declare(Settings, prefix)
            topics[prefix] = parameters.values[prefix + 'topic'] or entry
        if not (topics or settings.accept):
            raise InputError(
                'topic is required: the name of the topic to sample, or give streams or accept'
            )
        streams = {}
        for prefix, topic in topics.items():
            source = parameters.build(InputSettings, prefix)
            try:
                if source.type:
                    load_type(source.type)
            except InputError as error:
                raise InputError(f'{prefix}type: {error}') from None
            source = dataclasses.replace(source, topic=self.resolve(prefix + 'topic', topic))
            streams[prefix] = source, parameters.build(TopicSettings, prefix)
        return streams

    def _reconfigure(self, values: Values) -> None:
        changes = {
            prefix: self.parameters.build(TopicSettings, prefix, values) for prefix in self._feeds
        }
        for prefix, settings in changes.items():
            if settings != self._feeds[prefix].settings:
                self._feeds[prefix].configure(settings)

    def step(self) -> None:
        sender, feeds = self._sender, self._feeds.values()
        if self._discovery.passed(self._discovery_period):
            self._discovery_period = min([feed.follower.check() for feed in feeds], default=STEP)
            with self.lock:
                sender.expect_topics_apart()
        self._wait()
        with self.lock:
            for feed in feeds:
                feed.end_turn()
            self._door.end_turn()
            sender.link.prepare(self._sender_clock.now_ns())
            for packet in sender.poll(self._sender_clock.now_ns()):
                self._traffic.add(len(packet) + self._overhead)
                self._link.send(packet)

    def _wait(self) -> None:
        """Waking costs more than a sample does, so topics gather while they can cause no packet."""
        clock = self._sender_clock
        with self.lock:
            idle_ns = self._sender.idle_until_ns
            dozing = idle_ns > clock.now_ns() and not self.sim_time
            due_ns = math.ceil(idle_ns) if dozing else self._sender.next_poll_ns
            seconds = STEP if due_ns is None else min(STEP, clock.seconds_until(due_ns))
            seconds = min(seconds, self._door.patience)
        self._inputs.serve(seconds, dozing=dozing)

    def _acknowledge(self, feedback: bytes) -> None:
        self._sender.acknowledge(feedback, self._sender_clock.now_ns())

    def statuses(self) -> Iterator[DiagnosticStatus]:
        values = {**self._traffic.report(), 'fast_take': self._inputs.fast, **self.drops}
        now_ns, problem = self._sender_clock.now_ns(), self._link.problem
        values['protection'] = self._link.protection
        yield link_status(self._sender.link, problem, self._traffic.packets, values, now_ns)
        spent = take_spent(self._sender.link)
        rates = self._bytes.of({feed: spent[feed.name] for feed in self._feeds.values()})
        yield from (feed.status(rates[feed]) for feed in self._feeds.values())
        yield from self._door.statuses()

    def close(self) -> None:
        for feed in self._feeds.values():
            feed.close()
        self._link.close()
