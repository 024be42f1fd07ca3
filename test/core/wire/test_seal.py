import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import PacketError
from apjsc_ros.core.wire import seal
from apjsc_ros.core.wire.seal import Sealer, Verifier

KEY, OTHER = b'k' * 32, b'o' * 32
NOW = 1.8e9


def cause(action, *arguments):
    with pytest.raises(PacketError) as caught:
        action(*arguments)
    return caught.value.cause


def test_packet_and_its_answer_get_through():
    sealer, verifier = Sealer(KEY, NOW), Verifier(KEY)
    datagram = sealer.seal(b'packet')
    assert len(datagram) == len(b'packet') + 21
    assert seal.claimed_key(datagram) == seal.key_id(KEY) != seal.key_id(OTHER)
    assert verifier.open(datagram) == b'packet'
    assert sealer.open(verifier.answer(datagram, b'thanks')) == b'thanks'


def test_any_altered_bit_is_refused_in_both_directions():
    sealer, verifier = Sealer(KEY, NOW), Verifier(KEY)
    datagram = sealer.seal(b'packet')
    for data, end in ((datagram, verifier), (verifier.answer(datagram, b'thanks'), sealer)):
        for bit in range(8 * len(data)):
            altered = (int.from_bytes(data, 'big') ^ 1 << bit).to_bytes(len(data), 'big')
            assert cause(end.open, altered) in ('unauthenticated', 'replayed')
        assert end.open(data)  # the failures used nothing up


def test_another_key_is_refused():
    assert cause(Verifier(OTHER).open, Sealer(KEY, NOW).seal(b'packet')) == 'unauthenticated'


@given(st.lists(st.integers(0, 30), max_size=80))
def test_each_datagram_is_taken_once_in_any_order(order):
    sealer, verifier = Sealer(KEY, NOW), Verifier(KEY)
    datagrams = [sealer.seal(bytes([number])) for number in range(31)]
    taken = []
    for number in order:
        with contextlib.suppress(PacketError):
            taken += verifier.open(datagrams[number])
    assert taken == list(dict.fromkeys(order))


def test_replay_is_refused_beyond_the_window_and_after_a_restart_of_the_base():
    sealer, verifier = Sealer(KEY, NOW), Verifier(KEY)
    datagrams = [sealer.seal(b'packet') for _ in range(seal.WINDOW + 2)]
    verifier.open(datagrams[-1])
    assert cause(verifier.open, datagrams[0]) == 'replayed'
    restarted = Verifier(KEY, verifier.highest)
    assert {cause(restarted.open, datagram) for datagram in datagrams} == {'replayed'}
    assert restarted.open(sealer.seal(b'new')) == b'new'


def test_feedback_is_good_once_and_not_after_a_restart_of_the_robot():
    sealer, verifier = Sealer(KEY, NOW), Verifier(KEY)
    answer = verifier.answer(sealer.seal(b'packet'), b'thanks')
    sealer.open(answer)
    assert cause(sealer.open, answer) == 'replayed'
    restarted = Sealer(KEY, NOW)  # at the very same time of day, as with no real-time clock
    restarted.seal(b'another')
    assert cause(restarted.open, answer) == 'unauthenticated'


def test_robot_whose_clock_was_set_back_catches_up():
    verifier = Verifier(KEY)
    verifier.open(Sealer(KEY, NOW).seal(b'packet'))
    restarted = Sealer(KEY, NOW - 3600)
    datagram = restarted.seal(b'packet')
    assert cause(verifier.open, datagram) == 'replayed'
    notice = verifier.catch_up(datagram)
    assert len(notice) < len(datagram)  # so it is no use for amplifying traffic
    assert restarted.open(notice) is None
    assert verifier.open(restarted.seal(b'again')) == b'again'


@given(st.sampled_from([b'', b'\x81', b'\x82', b'\x83']), st.binary(max_size=40))
def test_garbage_is_refused(first, rest):
    assert cause(Verifier(KEY).open, first + rest)
    assert cause(Sealer(KEY, NOW).open, first + rest)
