"""The errors that are the input's fault, and so reach the user as one line."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting, file or message that cannot be used. The text names the cause in one line."""


class PacketError(InputError):
    """Bytes from the link that cannot be used. ``cause`` is the counter that they belong under."""

    feedback: bytes | None = None
    """The answer that the packet's other streams still need."""

    def __init__(self, text: str, cause: str = 'malformed') -> None:
        super().__init__(text)
        self.cause = cause


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the ``known`` word that is most like ``word``, or '' if none is near."""
    return ''.join(difflib.get_close_matches(word, list(known), n=1))


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of an error line: the nearest of the ``known`` words, or else a few."""
    words = list(dict.fromkeys(known))
    if meant := nearest(word, words):
        return f'did you mean {meant!r}?'
    more = ', ...' if len(words) > 8 else ''
    return f'there is {", ".join(words[:8]) or "none"}{more}'
