"""A robot's service, offered at the base for as long as the robot has it."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.service import Service

from apjsc_ros.core.ends.calls import Call, Calls
from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.calls import Letter, Part
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages.commands import Interface, part_name
from apjsc_ros.messages.merge import prefix_frames
from apjsc_ros.messages.stamps import move_stamps
from apjsc_ros.nodes.estimator.commanding.way import Destination, Office, Way
from apjsc_ros.nodes.runtime.calls import CALL_QOS
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.runtime.internals import defer_responses

FAREWELL = SECOND  # for which a service stays after its last response, so that this arrives

Respond = Callable[[Any], None]


class ServiceWay(Way):
    def __init__(self, office: Office, name: str, destination: Destination) -> None:
        super().__init__(office, name, destination)
        self._calls = Calls(self._open(''), round(self._entry.settings.call_timeout * SECOND))
        self._services: list[Service] = []
        self._types: dict[int, str] = {}  # by each sampler's session; '' where it has no server
        self._hashes: dict[str, int] = {}  # of those types, as the robot has them
        self._offered = self._fault = ''
        self._busy_ns = -math.inf
        self._shift_ns = 0

    def awaits(self, letter: Letter) -> bool:
        return letter.call in self._calls.pending

    def take_reply(self, letter: Letter, description: Description, shift_ns: int) -> None:
        self._shift_ns = shift_ns
        if letter.part in (Part.READY, Part.ABSENT):
            self._types[description.session] = description.layout.type * (letter.part is Part.READY)
            self._hashes = {description.layout.type: description.type_hash}
            return
        try:
            self._take(letter)
        except InputError as error:
            raise PacketError(f'{self.name}: {error}', 'refused', Refusal.UNREADABLE) from None

    def close(self) -> None:
        self._withdraw()
        super().close()

    def _take(self, letter: Letter) -> None:
        self._calls.take(letter)

    def _review(self, now_ns: int) -> None:
        assert self._command is not None
        if self._calls.pending:
            self._busy_ns = now_ns
        self._calls.review(now_ns)
        sessions = {peer.session for peer in self._command.streams}
        self._types = {key: each for key, each in self._types.items() if key in sessions}
        wanted = self._wanted_type()
        if self._offered and wanted != self._offered:
            if now_ns - self._busy_ns > FAREWELL:
                self._withdraw()
        elif wanted and not self._offered:
            try:
                interface = Interface.load(self._entry.role, wanted)
                if interface.hash != self._hashes.get(wanted, interface.hash):
                    raise InputError(f'the robot has another version of {wanted}')
                self._offer(interface)
            except Exception as error:  # the middleware's refusals have no public type
                self._withdraw()
                self._fault = f'cannot offer it: {error!s:.200}'
            else:
                self._offered, self._fault = wanted, ''
                self._node.get_logger().info(f'offering {self.name} ({wanted})')

    def _wanted_type(self) -> str:
        """An offer outlasts an outage, and the restart of a sampler."""
        peer = self._command and self._command.peer
        if self._refusal is not None:
            return ''
        return self._types.get(peer.session or -1, self._offered) if peer else self._offered

    def _offer(self, interface: Interface) -> None:
        for part, kind in interface.services.items():
            name = part_name(self._entry.role, self.name, part)
            service = self._node.create_service(kind, name, self._wait, qos_profile=CALL_QOS)
            defer_responses(service, partial(self._on_request, part))
            self._services.append(service)

    def _withdraw(self) -> None:
        while self._services:
            self._node.destroy_service(self._services.pop())
        self._offered = ''

    def _wait(self, request: Any, response: Any) -> Any:
        """Hold up a request that comes before ``_offer`` is through."""
        with self._node.lock:
            return request, response

    def _on_request(self, part: Part, pair: tuple[Any, Any], respond: Respond) -> None:
        request, blank = pair

        def answer(data: bytes) -> None:
            self._respond(respond, self._for_base(type(blank), data))

        def give_up(reason: str) -> None:
            self._note_mishap(f'giving up a call: {reason}')
            if (failure := self._failure(part, request, blank, reason)) is not None:
                self._respond(respond, failure)

        with self._node.lock:
            self._ask(part, request, answer, give_up, lasts=part is Part.RESULT)

    def _ask(
        self,
        part: Part,
        request: Any,
        answer: Callable[[bytes], None],
        give_up: Callable[[str], None],
        lasts: bool,
    ) -> None:
        data, lead_ns = self._for_robot(request), self._stamp_lead_ns(type(request))
        self._busy_ns = now_ns = time.monotonic_ns()
        self._calls.make(Call(part, data, answer, give_up, lead_ns, lasts), now_ns)
        self._office.flush()

    def _failure(self, part: Part, request: Any, blank: Any, reason: str) -> Any:
        """Return a response that says so, if the type can. Any other would pass for the robot's."""
        fields = blank.get_fields_and_field_types()
        if fields.get('success') != 'boolean':
            return None
        blank.success = False
        for name in ('message', 'status_message'):
            if fields.get(name) == 'string':
                setattr(blank, name, f'apjsc gave up the call: {reason}')
        return blank

    def _respond(self, respond: Respond, response: Any) -> None:
        try:
            respond(response)
        except Exception as error:  # the caller has gone, and rclpy's type for that is private
            self._node.complain(self.name, f'{self.name}: cannot respond: {error!s:.200}')

    def _for_base(self, kind: Any, data: bytes) -> Any:
        message = decode(kind, data)
        move_stamps(message, self._shift_ns)
        if self._frame_prefix:
            prefix_frames(message, self._frame_prefix, self._office.settings.shared_frames)
        return message

    def _obstacle(self) -> str:
        return self._fault or super()._obstacle()

    def _counts(self) -> dict[str, object]:
        calls = self._calls
        return {
            'type': self._offered or None,
            'answered': calls.answered,
            'given_up': calls.given_up,
            'pending': len(calls.pending),
        }

    def _state(self) -> tuple[bytes, str]:
        if self._offered and self._wanted_type():
            return OK, 'offering it'
        return WARN, 'waiting for a server on the robot'
