"""The errors that are the input's fault, and so reach the user as one line."""

import difflib
from collections.abc import Iterable
from enum import IntEnum


class InputError(ValueError):
    """A setting, file or message that cannot be used. The text names the cause in one line."""


class Refusal(IntEnum):
    """Why the far end does not pass something on. The numbers are on the wire."""

    OTHER, TOO_NEW, OVER_LIMIT, NOT_LISTED, UNKNOWN_TYPE, NO_KEY, UNREADABLE, TOO_OLD = range(8)
    SUPERSEDED, SAME_GRAPH = 8, 9

    @classmethod
    def _missing_(cls, value: object) -> 'Refusal':
        return cls.OTHER

    @property
    def bars_stream(self) -> bool:
        """Whether the next message would fare no better."""
        return self not in (Refusal.UNREADABLE, Refusal.TOO_OLD, Refusal.SUPERSEDED)

    def explain(self, end: str = 'base') -> str:
        listing = 'publish' if end == 'base' else 'accept'
        reasons = (
            'see its log',
            'it runs an older release',
            'it is at a limit on streams',
            f'its {listing} does not list it',
            'it lacks the type, or has another version of it',
            'beyond loopback it takes commands only with a key',
            'it could not read the message',
            'the message was too old when it came',
            'it follows another sampler that has the same topic',
            'it shares a ROS graph with the base, where that name reaches it with no link',
        )
        return f'the {end} refuses it: {reasons[self]}'


_REFUSALS = {
    'malformed': Refusal.UNREADABLE,
    'too new': Refusal.TOO_NEW,
    'over a limit': Refusal.OVER_LIMIT,
}


class PacketError(InputError):
    """Bytes from the link that cannot be used. ``cause`` is the counter that they belong under."""

    feedback: bytes | None = None
    """The answer that the packet's other streams still need."""

    def __init__(self, text: str, cause: str = 'malformed', refusal: Refusal | None = None) -> None:
        super().__init__(text)
        self.cause, self.refusal = cause, refusal or _REFUSALS.get(cause, Refusal.OTHER)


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
