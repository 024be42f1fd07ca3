"""How both ends put a stream's quality at the base into their diagnostics."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from apjsc_ros.core.signal.domains import Domains
from apjsc_ros.core.wire.quality import Cause, Quality
from apjsc_ros.nodes.runtime.diagnostics import span


def asked(items: Iterable[tuple[tuple[float, ...], Domains]]) -> str | None:
    """Write each distinct tolerance of the items once, as it was set: a relative one in percent."""
    words = (word for item in items for word in _as_set(*item))
    return ' '.join(dict.fromkeys(words)) or None


@lru_cache(maxsize=256)  # they seldom change, and a fleet's robots have the same
def _as_set(tolerances: tuple[float, ...], domains: Domains) -> tuple[str, ...]:
    shares = domains.absolute(tolerances, (100.0,) * len(tolerances))
    words = (f'{each:.6g}{"%" * (n in domains.relative)}' for n, each in enumerate(shares))
    return tuple(dict.fromkeys(words))


def quality_values(quality: Quality | None, tolerances: Sequence[float]) -> dict[str, object]:
    """Return no figure at all where the sender gets no feedback to work them out from."""
    if quality is None:
        return {}
    return {
        'share_kept': quality.share,
        'error_bound': span(tuple(quality.bound * tolerance for tolerance in tolerances)),
        'error_bound_in_tolerances': quality.bound,
        'cause': quality.cause.value,
    }


def shortfall(quality: Quality | None) -> str:
    """Return a warning if the tolerance is kept less often than asked, else ''."""
    if quality is None or quality.cause is Cause.NONE:
        return ''
    kept = f'the base is within the tolerance {quality.share:.1%} of the time'
    bound = f', and can keep {quality.bound:.3g} times it' if quality.bound < float('inf') else ''
    return f'{kept}{bound}: {quality.cause.explanation}'
