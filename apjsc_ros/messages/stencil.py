"""Writing estimates straight into CDR bytes, which is far cheaper than serialising a message."""

import struct
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.cdr import is_plain, parts_of


class Stencil:
    """One message's bytes, with holes for its stamps and channels.

    Raises ValueError unless every channel is a double, and every stamp a header's.
    """

    def __init__(self, data: bytes, message: Any, channels: Sequence[str]) -> None:
        if not is_plain(data, message):
            raise ValueError('its bytes cannot be told apart')
        # What ``write`` picks from: the channels, the stamp's two parts, then the constant bytes.
        places, count = {path: place for place, path in enumerate(channels)}, len(channels)
        self._constants: list[bytes] = []
        codes, order, position = '<', [], 0
        for start, code, path in parts_of(message, ()):
            if code == 'Q' or (path in places and code != 'd'):
                raise ValueError(f'{path} needs converting')
            if code == 'iI' or path in places:
                order.append(count + 2 + len(self._constants))
                order += [count, count + 1] if code == 'iI' else [places.pop(str(path))]
                self._constants.append(data[position:start])
                codes, position = f'{codes}{start - position}s{code}', start + 8
        if places or not order or position > len(data):
            raise ValueError('its channels are not where they should be')
        self._pick = itemgetter(*order, count + 2 + len(self._constants))
        self._constants.append(data[position:])
        self._pack = struct.Struct(f'{codes}{len(data) - position}s').pack

    def write(self, stamp_ns: int, values: Sequence[float]) -> bytes:
        return self._pack(*self._pick((*values, *divmod(stamp_ns, SECOND), *self._constants)))
