"""The calls that the base has made to one service or action of one robot."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from apjsc_ros.core.ends.command import Command
from apjsc_ros.core.ends.peer import Peer
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.calls import ID_SIZE, Letter, Part
from apjsc_ros.core.wire.ordered import MAX_QUEUED

REMINDER = 60 * SECOND  # between the requests of a lasting call, in case the server has restarted


@dataclass
class Call:
    """Exactly one of ``answer`` and ``give_up`` is called, with the response or with the reason.

    Attributes:
        lasts: Whether it is asked until it is answered, and so must be harmless to repeat.
    """

    part: Part
    data: bytes
    answer: Callable[[bytes], None]
    give_up: Callable[[str], None]
    stamp_lead_ns: int | None = None
    lasts: bool = False
    asked_ns: int = 0


class Calls:
    """A request is offered once, so the ``command`` sees to it that it runs at most once."""

    def __init__(self, command: Command, timeout_ns: int, seed: int | None = None) -> None:
        self.pending: dict[int, Call] = {}
        self.answered = self.given_up = 0
        self._command, self._timeout_ns = command, timeout_ns
        self._next = random.Random(seed).getrandbits(8 * ID_SIZE - 1)
        self._way: tuple[Peer | None, int] = command.peer, command.lost

    def make(self, call: Call, now_ns: int) -> None:
        """Call ``Commander.poll`` afterwards."""
        number = self._next = self._next + 1
        self.pending[number] = call
        if len(self.pending) > MAX_QUEUED:
            self._give_up(number, f'{MAX_QUEUED} calls are waiting already')
        else:
            self._ask(number, now_ns)

    def take(self, letter: Letter) -> None:
        """Take a reply. One to a call that is over, or to an earlier base, is ignored."""
        if (call := self.pending.get(letter.call)) is None:
            return
        if letter.part is Part.FAILED:
            self._give_up(
                letter.call, f'the robot says {letter.data.decode(errors="replace")!r:.200}'
            )
        elif letter.part is call.part:
            call.answer(letter.data)  # if this raises, the call is given up in its time
            del self.pending[letter.call]
            self.answered += 1

    def review(self, now_ns: int) -> None:
        """Give up what is overdue. Ask a lasting call again if its request may be gone."""
        before, self._way = self._way, (self._command.peer, self._command.lost)
        for number, call in list(self.pending.items()):
            waited_ns = now_ns - call.asked_ns
            if call.lasts and (before != self._way or waited_ns >= REMINDER):
                self._ask(number, now_ns)
            elif not call.lasts and waited_ns >= self._timeout_ns:
                seconds = self._timeout_ns / SECOND
                self._give_up(number, f'no reply came within {seconds:g} s; it may have run')

    def _ask(self, number: int, now_ns: int) -> None:
        call = self.pending[number]
        call.asked_ns = now_ns
        try:
            letter = Letter(call.part, number, call.data)
            self._command.offer(letter.encode(), now_ns, call.stamp_lead_ns)
        except InputError as error:
            self._give_up(number, str(error))

    def _give_up(self, number: int, reason: str) -> None:
        self.given_up += 1
        self.pending.pop(number).give_up(reason)
