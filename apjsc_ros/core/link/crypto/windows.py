"""Two ways to take each datagram once, in bounded memory."""

from bisect import bisect_left

from apjsc_ros.core.wire.seal import COUNTS_PER_SECOND, START_SIZE

WINDOW = 1024  # datagrams by which one may be overtaken and still count
# For how long the same holds. It allows for two computers on a robot whose clocks differ, and
# is how far back an attacker can reach with datagrams that were kept from the base.
LATENESS = 10 * COUNTS_PER_SECOND

_ALL_SEEN = (1 << WINDOW) - 1
_START_BITS = 8 * START_SIZE


class Window:
    """For one sender that counts up by one. It takes nothing up to the ``highest`` given."""

    def __init__(self, highest: int = -1) -> None:
        self.highest = highest
        self._seen = _ALL_SEEN  # bit n stands for the number n below the highest

    def take(self, number: int) -> bool:
        behind = self.highest - number
        if behind < 0:
            self.highest = number
            self._seen = (self._seen << min(-behind, WINDOW) | 1) & _ALL_SEEN
        elif behind >= WINDOW or self._seen >> behind & 1:
            return False
        else:
            self._seen |= 1 << behind
        return True


class TimeWindow:
    """For any number of starts whose counters follow the time. One number is all that it stores.

    Attributes:
        highest: It has to outlive the process.
        floor: No counter up to this is taken. It begins as the ``highest`` given.
    """

    def __init__(self, highest: int = 0) -> None:
        self.highest = self.floor = highest
        self._taken: list[int] = []  # above the floor and in order: each counter with its start

    def take(self, start: bytes, counter: int) -> bool:
        taken, entry = self._taken, counter << _START_BITS | int.from_bytes(start, 'big')
        if counter <= self.floor:
            return False
        if counter > self.highest:
            self.highest, self.floor = counter, max(self.floor, counter - LATENESS)
            taken.append(entry)
        elif entry in taken[(place := bisect_left(taken, entry)) : place + 1]:
            return False
        else:
            taken.insert(place, entry)
        if len(taken) > WINDOW:
            self.floor = max(self.floor, taken[0] >> _START_BITS)
        while taken and taken[0] >> _START_BITS <= self.floor:
            del taken[0]
        return True
