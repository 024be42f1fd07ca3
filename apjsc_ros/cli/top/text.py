"""Text from a robot, made safe for a terminal and cut to fit it."""

import unicodedata

CUT = '...'


def inert(text: str) -> str:
    """Spell out what could steer the terminal, start a line, or reorder or cover its neighbours."""
    if text.isascii() and text.isprintable():
        return text
    return ''.join(each if _is_inert(each) else ascii(each)[1:-1] for each in text)


def width(text: str) -> int:
    """Return the columns that inert text takes."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(each) in 'WF') for each in text)


def head(text: str, columns: int) -> str:
    """Return as much of its start as fits."""
    text = text[: max(0, columns)]
    while text and (excess := width(text) - columns) > 0:
        text = text[: -max(1, excess // 2)]
    return text


def clip(text: str, columns: int) -> str:
    return text if width(text) <= columns else (head(text, columns - len(CUT)) + CUT)[:columns]


def clip_middle(text: str, columns: int) -> str:
    """A long name keeps its robot and its last word."""
    if width(text) <= columns:
        return text
    start = head(text, (columns - len(CUT)) // 2) + CUT
    return start + head(text[::-1], columns - width(start))[::-1]


def _is_inert(letter: str) -> bool:
    is_mark = unicodedata.category(letter).startswith('M')
    runs_left = unicodedata.bidirectional(letter) in ('R', 'AL', 'AN')
    return letter.isprintable() and not (is_mark or runs_left)
