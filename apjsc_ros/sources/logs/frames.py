"""Walking a file of short frames with flat memory, past any damage."""

from collections.abc import Callable, Iterator
from pathlib import Path

LOOKAHEAD = 512  # bytes; more than a frame and the head of the next
BLOCK = 1 << 16


def frames(
    path: Path, measure: Callable[[bytes, int], int], warn: Callable[[str], None]
) -> Iterator[bytes]:
    """Yield each frame. ``measure`` gives the size of the one at an offset, or 0 if none is."""
    data, offset, skipped, ended = b'', 0, False, False
    with path.open('rb') as file:
        while True:
            if not ended and len(data) - offset < LOOKAHEAD:
                block = file.read(BLOCK)
                data, offset, ended = data[offset:] + block, 0, len(block) < BLOCK
            if offset == len(data):
                break
            size = measure(data, offset)
            if size and offset + size <= len(data):
                if skipped:
                    warn(f'{path.name} has damaged parts, which are left out')
                yield data[offset : offset + size]
                offset, skipped = offset + size, False
            else:
                skipped |= data[offset] not in (0, 0xFF)  # as erased flash reads
                offset += 1
    if skipped:
        warn(f'{path.name} is cut short, and is read as far as it goes')
