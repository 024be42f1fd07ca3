"""Calls: at most once, answered under loss, and never matched to another's reply."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Receiver, Settings
from apjsc_ros.core.ends.calls import REMINDER, Call, Calls
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.ordered.backlog import Message
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire.calls import REPLY, SERVICE, Letter, Part, reply_stream
from apjsc_ros.core.wire.description import Order
from apjsc_ros.core.wire.ordered import MAX_SIZE
from support.commanded import Commanded
from support.rig import SECOND, broken, ns, perfect

TIMEOUT = 8


class Served(Commanded):
    """The robot's service echoes. While it ``is_slow``, calls wait for ``respond``."""

    def __init__(self):
        self.ran, self.outcomes, self.waiting, self.is_slow = [], [], [], False
        super().__init__(rate=20)

    def restart_sender(self):
        super().restart_sender()
        stream = reply_stream('echo'), message_layout('a/srv/Echo'), Settings(delivery='every')
        self.replies, self.waiting = self.sender.add_stream(*stream, order=Order(REPLY)), []

    def restart_receiver(self):
        super().restart_receiver()
        self.receiver = Receiver(deliver=self._on_reply)
        command = self.commander.open('', 'echo', '', Order(SERVICE, 5000), self._now_ns)
        self.calls = Calls(command, ns(TIMEOUT), next(self._bases))

    @property
    def _now_ns(self):
        return self.base_clock(self.time_ns)

    def call(self, data, lasts=False):
        def note(outcome):
            self.outcomes.append((data, outcome))

        self.calls.make(Call(Part.CALL, data, note, note, lasts=lasts), self._now_ns)
        return self

    def respond(self):
        while self.waiting:
            self.replies.offer(Message(self.waiting.pop(0).encode()), self.time_ns)
        return self

    def _obey(self, track):
        if track.payload:
            self.waiting.append(letter := Letter.decode(track.payload))
            self.ran.append(letter.data)
            if not self.is_slow:
                self.respond()

    def _on_reply(self, track):
        if track.payload:
            self.calls.take(Letter.decode(track.payload))

    def _poll(self):
        self.calls.review(self._now_ns)
        super()._poll()


@pytest.mark.parametrize('seed', range(3))
def test_each_call_runs_once_and_is_answered_at_a_quarter_loss(seed):
    rig, requests = Served().over('radio', seed).run(4), [b'%d' % (n // 2) for n in range(40)]
    for request in requests:
        rig.call(request).run(0.1)
    assert rig.run(TIMEOUT).ran == requests
    assert rig.outcomes == [(each, each) for each in requests]


def test_a_reply_to_an_earlier_base_answers_no_call_of_the_next():
    rig = Served().run(2)
    rig.is_slow = True
    rig.call(b'old').run(1).restart_receiver()
    rig.call(b'new').run(3).respond().run(3)
    assert (rig.ran, rig.outcomes) == ([b'old', b'new'], [(b'new', b'new')])


def test_a_call_is_given_up_rather_than_run_again_by_the_next_sampler():
    rig = Served().run(2)
    rig.forward = broken
    rig.call(b'once').run(0.5).restart_sender()
    rig.forward = perfect
    assert rig.run(TIMEOUT - 1).outcomes == []
    assert 'within 8 s' in rig.run(1).outcomes[0][1]
    assert (rig.ran, rig.calls.pending) == ([b'once'], {})


def test_a_lasting_call_outlasts_an_outage_and_a_restart():
    rig = Served().run(2)
    rig.is_slow = True
    rig.call(b'result', lasts=True).run(1)
    rig.forward = rig.back = broken
    rig.run(REMINDER / SECOND + 10).restart_sender()
    rig.forward = rig.back = perfect
    assert rig.run(5).respond().run(2).outcomes == [(b'result', b'result')]


def test_a_request_that_is_too_large_is_given_up_at_once():
    assert 'over the limit' in Served().call(bytes(MAX_SIZE)).outcomes[0][1]


@given(st.sampled_from(Part), st.integers(0, 2**64 - 1), st.binary())
def test_a_letter_reads_back(part, call, data):
    letter = Letter(part, call * (part <= Part.FAILED), data)
    assert Letter.decode(letter.encode()) == letter


@given(st.binary(max_size=12))
def test_any_bytes_are_a_letter_or_are_refused(data):
    try:
        assert Letter.decode(data).encode() == data
    except PacketError:
        assert len(data) < 9 or data[0] > max(Part)
