"""Both sides of a key, against altered, cut, reflected and replayed datagrams."""

import contextlib
import hmac

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import PacketError, Receiver, Sender, Settings
from apjsc_ros.core.link.crypto import base
from apjsc_ros.core.link.crypto.base import Opener, key_hint
from apjsc_ros.core.link.crypto.old import OldOpener
from apjsc_ros.core.link.crypto.robot import Sealer
from apjsc_ros.core.link.crypto.windows import LATENESS, WINDOW, TimeWindow
from apjsc_ros.core.link.limits import Line
from apjsc_ros.core.wire import framing, seal
from support.released import old_seal
from support.rig import ns

KEY, OTHER = b'k' * 32, b'o' * 32
NOW = 1.8e9
PACKETS = st.binary(max_size=40)


class Robot(Sealer):
    """One start of a sampler, with clocks that the test moves."""

    def __init__(self, now=NOW, key=KEY, encrypt=True):
        self.wall, self.steady = now, 0.0
        super().__init__(key, encrypt=encrypt, wall=lambda: self.wall, steady=lambda: self.steady)

    def wait(self, seconds):
        self.wall, self.steady = self.wall + seconds, self.steady + seconds


def admit(opener, datagram):
    key_hint(datagram)
    if (opened := opener.open(datagram)) is None:
        raise PacketError('not authentic', 'unauthenticated')
    opener.take(opened)
    return opened


def refusal(action, *arguments):
    with pytest.raises(PacketError) as caught:
        action(*arguments)
    return caught.value


def cause(action, *arguments):
    return refusal(action, *arguments).cause


def exchange(packet=b'packet', encrypt=True):
    """Return both ends, and a datagram of each kind that neither has taken yet."""
    robot, opener = Robot(encrypt=encrypt), Opener(KEY)
    up = robot.seal(packet)
    catch_up = refusal(admit, Opener(KEY, 1 << 47), up).feedback
    return robot, opener, up, opener.seal(opener.open(up).start, packet, encrypt), catch_up


@pytest.mark.parametrize('encrypt', [True, False])
def test_packets_get_through_both_ways_and_are_hidden_unless_told_not_to_be(encrypt):
    packet = b'the position of the robot'
    robot, opener, up, down, _ = exchange(packet, encrypt)
    assert (len(up) - len(packet), len(down) - len(packet)) == (23, 17)
    assert (seal.OVERHEAD, seal.ANSWER_OVERHEAD) == (23, 17)
    assert (packet in up, packet in down) == (not encrypt, not encrypt)
    opened = admit(opener, up)
    assert (opened.packet, opened.encrypted, robot.open(down)) == (packet, encrypt, packet)


def test_the_bytes_are_those_of_the_manual():
    def key(purpose):
        return hmac.digest(KEY, purpose, 'sha256')

    _, _, up, down, catch_up = exchange()
    start, counter = up[3:9], int.from_bytes(up[9:15], 'big')
    assert (up[:3], counter) == (b'\x84' + key(b'key id')[:2], NOW * 4096)
    assert AESCCM(key(b'robot to base'), 8).decrypt(up[3:15], up[15:], up[:15]) == b'packet'
    assert (down[0], down[6:9]) == (0x86, bytes(3))
    nonce, bound = down[1:9] + start[:5], start + down[:9]
    assert AESCCM(key(b'base to robot'), 8).decrypt(nonce, down[9:], bound) == b'packet'
    body = b'\x88' + (1 << 47).to_bytes(6, 'big')
    assert catch_up == body + hmac.digest(key(b'catch up'), start + body, 'sha256')[:8]
    clear = Robot(encrypt=False).seal(b'packet')
    tag = AESCCM(key(b'robot to base'), 8).encrypt(clear[3:15], b'', clear[:-8])
    assert (clear[0], clear[15:]) == (0x85, b'packet' + tag)


@given(PACKETS, st.booleans(), st.binary(min_size=1, max_size=9))
def test_any_altered_cut_or_lengthened_datagram_is_refused_and_uses_nothing_up(
    packet, encrypt, more
):
    robot, opener, up, down, catch_up = exchange(packet, encrypt)
    ends = (up, lambda data: admit(opener, data)), (down, robot.open), (catch_up, robot.open)
    for data, end in ends:
        number, size = int.from_bytes(data, 'big'), len(data)
        flipped = [(number ^ 1 << bit).to_bytes(size, 'big') for bit in range(8 * size)]
        cut = [part for place in range(size) for part in (data[:place], data[place + 1 :])]
        assert {cause(end, each) for each in (*flipped, *cut, data + more)} == {'unauthenticated'}
    assert (admit(opener, up).packet, robot.open(down)) == (packet, packet)


@given(PACKETS, st.booleans(), st.integers(0x81, 0x88))
def test_reflected_datagram_is_refused_under_any_first_byte(packet, encrypt, first):
    robot, opener, up, down, catch_up = exchange(packet, encrypt)
    assert cause(robot.open, bytes([first]) + up[1:]) == 'unauthenticated'
    for data in (down, catch_up):
        assert cause(admit, opener, bytes([first]) + data[1:]) == 'unauthenticated'
        assert OldOpener(KEY).open(bytes([first]) + data[1:]) is None


@given(st.integers(0x80, 0x89), st.binary(max_size=60) | st.just(bytes(70_000)))
def test_garbage_is_refused(first, rest):
    for data in (bytes([first]) + rest, rest):
        assert cause(admit, Opener(KEY), data) == cause(Robot().open, data) == 'unauthenticated'
        assert OldOpener(KEY).open(data) is None


@pytest.mark.parametrize('encrypt', [True, False])
def test_one_robot_s_key_opens_nothing_of_another_s(encrypt):
    robot, opener, up, _, _ = exchange(encrypt=encrypt)
    assert cause(admit, Opener(OTHER), up) == 'unauthenticated'
    forged = Opener(OTHER).seal(opener.open(up).start, b'go', encrypt)
    assert cause(robot.open, forged) == 'unauthenticated'


@given(st.lists(st.integers(0, 29), max_size=80))
def test_two_samplers_with_one_key_have_each_datagram_taken_once_in_any_order(order):
    robots, opener, datagrams, taken = (Robot(), Robot()), Opener(KEY), [], []
    for number in range(30):
        robots[number % 2].wait(number % 3 / 10)
        datagrams.append(robots[number % 2].seal(bytes([number])))
    for number in order:
        with contextlib.suppress(PacketError):
            taken += admit(opener, datagrams[number]).packet
    assert taken == list(dict.fromkeys(order))


@given(st.lists(st.integers(0, 29), max_size=80))
def test_what_any_run_of_the_base_sends_is_taken_once_in_any_order(order):
    robot, taken = Robot(), []
    runs = [Opener(KEY) for _ in range(3)]
    start = runs[0].open(robot.seal(b'hello')).start
    datagrams = [runs[number // 10].seal(start, bytes([number]), True) for number in range(30)]
    for number in order:
        with contextlib.suppress(PacketError):
            taken += robot.open(datagrams[number])
    assert taken == list(dict.fromkeys(order))


def test_the_base_sends_long_after_and_through_any_loss_but_only_to_that_start():
    robot, opener, up, down, catch_up = exchange()
    start = admit(opener, up).start
    robot.wait(86_400)
    *_, late, last = (opener.seal(start, b'go', True) for _ in range(5 * WINDOW))
    assert robot.open(last) == robot.open(late) == b'go'
    assert cause(robot.open, last) == cause(robot.open, down) == 'replayed'
    restarted = Robot()  # at the very same time of day, as with no real-time clock
    assert {cause(restarted.open, each) for each in (down, last, catch_up)} == {'unauthenticated'}


def test_replays_are_refused_after_a_restart_of_the_base_and_so_is_what_was_kept_from_it():
    earlier, robot, opener = Robot(NOW - 11), Robot(), Opener(KEY)
    datagrams = [robot.seal(b'packet') for _ in range(2 * WINDOW)]
    for datagram in datagrams:
        admit(opener, datagram)
    assert len(opener.window._taken) <= WINDOW
    for end in (opener, Opener(KEY, opener.window.highest)):
        assert {cause(admit, end, each) for each in datagrams} == {'replayed'}
        assert admit(end, robot.seal(b'new')).packet == b'new'
    admit(opener := Opener(KEY), datagrams[0])
    assert cause(admit, opener, earlier.seal(b'never heard')) == 'replayed'


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 12), st.booleans()), max_size=60))
def test_the_time_window_takes_nothing_twice_and_all_that_is_recent(events):
    window, taken, stored = TimeWindow(), set(), 0
    for start, step, restart in events:
        if restart and not step % 4:
            window = TimeWindow(stored := window.highest)
        entry = bytes([start]) * seal.START_SIZE, step * LATENESS // 4
        is_recent = entry[1] > max(stored, window.highest - LATENESS)
        assert window.take(*entry) == (is_recent and entry not in taken)
        taken.add(entry)


def test_no_nonce_repeats_whatever_restarts_and_however_the_clocks_are_set(monkeypatch):
    monkeypatch.setattr(base, 'NUMBERS', 7)
    ups, downs = [], []
    for _ in range(20):
        robot = Robot()
        for step in (0, 0, -3600, 0, 3600, -NOW):
            robot.wall += step
            ups.append(robot.seal(b'packet'))
            opener = Opener(KEY)  # that has lost its counter too
            start = admit(opener, ups[-1]).start
            downs += [opener.seal(start, b'packet', True) for _ in range(20)]
            assert [robot.open(each) for each in downs[-20:]] == [b'packet'] * 20
    assert len({each[3 : seal.HEAD_SIZE] for each in ups}) == len(ups)
    assert len({each[1 : seal.BASE_HEAD_SIZE] for each in downs}) == len(downs)


def test_a_clock_that_is_set_back_while_running_needs_no_way_back():
    robots, opener = (Robot(), Robot()), Opener(KEY)
    for second in range(100):
        for robot in robots:
            robot.wait(1)
            robot.wall -= 3600 * (second == 5)
        for robot in robots[: 1 + (second % 30 == 0)]:  # the second sends little
            assert admit(opener, robot.seal(b'packet'))


def test_a_robot_with_no_real_time_clock_catches_up_and_never_runs_ahead():
    opener, now = Opener(KEY), NOW
    admit(opener, Robot().seal(b'packet'))
    for _ in range(3):
        robot, now = Robot(0), now + 100
        datagram = robot.seal(b'packet')
        notice = refusal(admit, opener, datagram).feedback
        assert len(notice) < len(datagram)  # so it is no use for amplifying traffic
        assert robot.open(notice) is None
        admit(opener, robot.seal(b'again'))
        robot.wall = now  # the network has told it the time
        robot.open(notice)
        assert admit(opener, robot.seal(b'later')).counter == now * seal.COUNTS_PER_SECOND


def test_the_old_seal_takes_each_authentic_datagram_once():
    opener, datagram = OldOpener(KEY, 4), old_seal(KEY, 5, b'packet')
    number, size = int.from_bytes(datagram, 'big'), len(datagram)
    assert not any(opener.open((number ^ 1 << n).to_bytes(size, 'big')) for n in range(8 * size))
    assert not any(opener.open(datagram[:place]) for place in range(size))
    assert opener.open(datagram) == b'packet'
    opener.take(datagram)
    for each in (datagram, old_seal(KEY, 4, b'packet')):
        assert cause(opener.take, each) == 'replayed'


def test_a_stream_gets_through_a_key_and_an_mtu_of_58():
    headers = framing.OVERHEAD + seal.OVERHEAD, framing.OVERHEAD + seal.ANSWER_OVERHEAD
    sender = Sender(
        mtu=58, header_bytes=headers[0], answer_header_bytes=headers[1], line=Line(240), seed=0
    )
    stream = sender.add_stream('/pose', ['x', 'y'], Settings(tolerance=0.05, policy='bounded'))
    robot, opener, receiver, frames = Robot(), Opener(KEY), Receiver(), []
    for step in range(400):
        now_ns = ns(step / 20)
        stream.update(now_ns, [step / 100, 2.0])
        for packet in sender.poll(now_ns):
            frames.append(robot.seal(packet))
            opened = admit(opener, frames[-1])
            if feedback := receiver.receive(opened.packet, now_ns):
                frames.append(opener.seal(opened.start, feedback, True))
                sender.acknowledge(robot.open(frames[-1]), now_ns)
    assert max(len(framing.frame(each)) for each in frames) == 58
    assert receiver.estimate('/pose', now_ns).values == pytest.approx([3.99, 2], abs=0.05)
