"""Tables of figures, JSON, and a progress bar."""

import json
import math
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TypeVar

PATIENCE = 0.3  # seconds of work before a bar appears

Item = TypeVar('Item')


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text: Collection[int] = (0,)
) -> None:
    """Print the ``text`` columns flush left and figures flush right. A title may have two lines."""
    upper, _, lower = zip(*(title.rpartition('\n') for title in header))
    lines = [*filter(any, [upper]), lower, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    print()
    for line in lines:
        cells = (f'{cell:{"<" if i in text else ">"}{widths[i]}}' for i, cell in enumerate(line))
        print('  '.join(cells).rstrip())
    print()


def print_json(report: dict[str, object], indent: int | None = 2) -> None:
    print(json.dumps(_finite(report), indent=indent))


def _finite(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Keep a name from a file from steering the terminal."""
    return ''.join(letter if letter.isprintable() else ' ' for letter in text)


def progress(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Show progress, if there is a terminal to show it on."""
    return track(items, label, total) if sys.stderr.isatty() else iter(items)


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Yield ``items``, with a bar on stderr once they have taken a noticeable time."""
    source, done, deadline = iter(items), 0, time.monotonic() + PATIENCE
    for item in source:
        yield item
        done += 1
        if time.monotonic() >= deadline:
            break
    else:
        return
    try:
        from rich.console import Console
        from rich.progress import Progress
    except ModuleNotFoundError:  # the work matters more than its bar
        yield from source
        return
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        for first in source:
            bar.update(task, completed=min(done, total - 1))
            yield from chain([first], islice(source, total // 200))
            done += 1 + total // 200


def size(count: int) -> str:
    if count < 10_000:
        return f'{count:,} B'
    return f'{count / 1e3:,.1f} kB' if count < 10_000_000 else f'{count / 1e6:,.1f} MB'


def percent(share: float) -> str:
    """Round down, so that 100% means all."""
    return f'{math.floor(1000 * share + 1e-9) / 10:.1f}%'
