"""Whole numbers of any size as bytes, and reading them back."""

from apjsc_ros.core.errors import PacketError

_LONGEST_NUMBER = 7  # bytes


def number(value: int) -> bytes:
    """Write LEB128: seven bits a byte from the lowest, with the top bit set if more follow."""
    if value < 0x80:
        return bytes([value])
    value, data = min(value, (1 << 7 * _LONGEST_NUMBER) - 1), bytearray()
    while value > 0x7F:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*data, value])


def signed(value: int) -> bytes:
    """Write 0, -1, 1, -2 and so on as the numbers 0, 1, 2, 3."""
    return number(2 * value if value >= 0 else -2 * value - 1)


class Reader:
    __slots__ = ('_data', 'position')

    def __init__(self, data: bytes) -> None:
        self._data, self.position = data, 0

    def take(self, size: int) -> bytes:
        start, self.position = self.position, self.position + size
        if self.position > len(self._data):
            raise PacketError('a record is cut short')
        return self._data[start : self.position]

    @property
    def done(self) -> bool:
        return self.position >= len(self._data)

    def rest(self) -> bytes:
        return self._data[self.position :]

    def whole(self, size: int) -> int:
        return int.from_bytes(self.take(size), 'big')

    def number(self) -> int:
        value = 0
        for count, byte in enumerate(self._data[self.position : self.position + _LONGEST_NUMBER]):
            value |= (byte & 0x7F) << 7 * count
            if byte < 0x80:
                self.position += count + 1
                return value
        raise PacketError('a record has a number that is cut short or out of range')

    def signed(self) -> int:
        folded = self.number()
        return ~(folded >> 1) if folded & 1 else folded >> 1
