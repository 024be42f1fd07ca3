"""A service that the robot calls for the base. No call waits for another's response."""

import math
import time
from collections import deque
from functools import partial
from typing import Any, NamedTuple

from rclpy.client import Client
from rclpy.serialization import serialize_message
from rclpy.task import Future

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.flows.ordered.backlog import Message
from apjsc_ros.core.flows.ordered.stream import OrderedStream
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire.calls import REPLY, SERVICE, Letter, Part, reply_stream
from apjsc_ros.core.wire.description import Order
from apjsc_ros.core.wire.hello import MILLISECOND
from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE
from apjsc_ros.messages.commands import GOAL_TYPE, Interface, part_name
from apjsc_ros.messages.stamps import has_stamps
from apjsc_ros.nodes.runtime.calls import CALL_QOS
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.sampler.commanded.target import Held, Robot, Target

REPLIES = Settings(delivery='every', heartbeat=10)  # a hello says that the robot is there
LOOK_PERIOD = 0.25  # seconds between looks at the graph
GRACE = 2.0  # seconds for which a server may be out of sight before it counts as gone
BURST = 5  # fresh calls with no response; a server's queue usually holds 10, and drops the rest
FRESH = 1.0  # seconds


class Running(NamedTuple):
    client: Client
    future: Future
    since: float


class ServiceTarget(Target):
    role = SERVICE

    def __init__(self, robot: Robot, name: str) -> None:
        super().__init__(robot, name)
        self._clients: dict[Part, Client] = {}
        self._held: deque[Held] = deque(maxlen=MAX_QUEUED)
        self._running: dict[int, Running] = {}  # by the id of the call
        self._stream: OrderedStream | None = None
        self._stream_name = self._type = self._fault = ''
        self._told: Part | None = None  # READY or ABSENT, whichever the base was last told
        self._looks, self._seen_at = Interval(), time.monotonic()
        self._called = self._hash = 0

    def end_turn(self) -> None:
        if self._looks.passed(LOOK_PERIOD):
            self._look()
        self._call()
        super().end_turn()

    def close(self) -> None:
        self._disconnect()
        self._close_stream()

    def _introduce(self, track: OrderedTrack) -> None:
        if (name := reply_stream(track.description.name)) != self._stream_name:
            self._close_stream()
            layout, sender = message_layout(self._type), self._robot.sender
            stream = sender.add_stream(name, layout, REPLIES, order=Order(REPLY))
            assert isinstance(stream, OrderedStream)
            self._stream, self._stream_name, stream.type_hash = stream, name, self._hash
        self._told, self._looks = None, Interval()

    def _close_stream(self) -> None:
        if self._stream is not None:
            self._robot.sender.remove_stream(self._stream)
        self._stream, self._stream_name = None, ''

    def _read(self, track: OrderedTrack) -> Any:
        return Letter.decode(track.payload), self._shift_ns(track)

    def _obey(self, held: Held) -> None:
        self._held.append(held)  # entities are made and used on the main thread

    @property
    def _is_ready(self) -> bool:
        clients = self._clients.values()
        return bool(clients) and all(client.service_is_ready() for client in clients)

    def _look(self) -> None:
        if not self._clients:
            self._find()
        if self._is_ready:
            self._seen_at = time.monotonic()
            self._tell(Part.READY)
        elif time.monotonic() - self._seen_at > GRACE:
            for call in list(self._running):
                self._fail(call, 'the server went away during the call')
            self._tell(Part.ABSENT)
            if self._clients and set(self._types()) - {self._type}:
                self._disconnect()  # the next server may be of that other type
                self._seen_at = time.monotonic()

    def _types(self) -> list[str]:
        graph = dict(self._node.get_service_names_and_types())
        types = graph.get(part_name(self.role, self.name, Part.CALL), ())
        return [each.removesuffix(GOAL_TYPE) for each in types]

    def _find(self) -> None:
        if not (types := self._types()):
            return
        type_name = min(types, key=lambda each: each == self._type)
        try:
            self._connect(interface := Interface.load(self.role, type_name))
        except Exception as error:  # the middleware's refusals have no public type
            self._disconnect()
            self._fault = f'cannot call it: {error!s:.200}'
            self._node.complain(self.name, f'{self.name}: {self._fault}')
            return
        self._type, self._hash, self._fault = type_name, interface.hash, ''
        if self._stream is not None:
            self._stream.type_hash = self._hash
            self._stream.configure(layout=message_layout(type_name))
        self._node.get_logger().info(f'calling {self.name} ({type_name}) for the base')

    def _connect(self, interface: Interface) -> None:
        for part, kind in interface.services.items():
            name = part_name(self.role, self.name, part)
            self._clients[part] = self._node.create_client(kind, name, qos_profile=CALL_QOS)

    def _disconnect(self) -> None:
        while self._clients:
            self._node.destroy_client(self._clients.popitem()[1])

    def _tell(self, part: Part) -> None:
        if part is not self._told:
            self._told = part
            self._reply(Letter(part))

    def _call(self) -> None:
        held = self._held
        while held:
            (letter, shift_ns), expiry_ns, place = held[0]
            if time.monotonic_ns() >= expiry_ns:
                place.missed += 1
                self._fail(letter.call, 'no server took the call within its lifespan')
            elif self._has_room and self._is_ready:
                try:
                    self._start(letter, shift_ns)
                except InputError as error:
                    self._fail(letter.call, str(error))
            else:
                return
            held.popleft()

    @property
    def _has_room(self) -> bool:
        since = time.monotonic() - FRESH
        return sum(each.since > since for each in self._running.values()) < BURST

    def _start(self, letter: Letter, shift_ns: int) -> Any:
        """Return the request."""
        if (client := self._clients.get(letter.part)) is None:
            raise InputError(f'it has no part {letter.part.name}')
        request = self._decode(client.srv_type.Request, letter.data, shift_ns)
        self._forget(letter.call)  # a lasting call is asked again
        if len(self._running) >= MAX_QUEUED:
            self._fail(next(iter(self._running)), 'too many calls have had no response')
        future = client.call_async(request)
        self._running[letter.call] = Running(client, future, time.monotonic())
        self._called += 1
        future.add_done_callback(partial(self._on_response, letter))
        return request

    def _on_response(self, letter: Letter, future: Future) -> None:
        with self._node.lock:
            running = self._running.get(letter.call)
            if running is None or running.future is not future:
                return
            response = future.result()
            if len(data := bytes(serialize_message(response))) < MAX_SIZE - 16:
                del self._running[letter.call]
                self._reply(letter._replace(data=data), type(response))
            else:
                self._fail(letter.call, f'its response of {len(data)} bytes is too large')
        self._robot.inputs.wake()

    def _forget(self, call: int) -> None:
        if running := self._running.pop(call, None):
            running.client.remove_pending_request(running.future)

    def _fail(self, call: int, reason: str) -> None:
        self._forget(call)
        self._node.complain(f'call {self.name}', f'{self.name}: {reason}')
        self._reply(Letter(Part.FAILED, call, reason.encode()))

    def _reply(self, letter: Letter, kind: Any = None) -> None:
        now_ns, lead_ns = self._robot.clock.now_ns(), None
        if kind is not None and has_stamps(kind):
            lead_ns = round((self._node.ros_now_ns() - now_ns) / MILLISECOND) * MILLISECOND
        if self._stream is not None:
            self._stream.offer(Message(letter.encode(), math.inf, lead_ns), now_ns)

    def _counts(self) -> dict[str, object]:
        return {'type': self._type or None, 'called': self._called, 'running': len(self._running)}

    def _problem(self) -> str:
        return self._fault or 'waiting for a server' * (self._told is not Part.READY)
