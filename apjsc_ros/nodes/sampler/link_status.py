"""What the sampler has found out about its link, for the diagnostics."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, status

FEEDBACK_TIMEOUT = 10 * SECOND  # without feedback, after which that is worth a warning


def link_status(
    link: Connection, problem: str, packets: int, counts: Mapping[str, object], now_ns: int
) -> DiagnosticStatus:
    path, rate, values = link.path, link.congestion.rate, dict(counts)
    if path.heard_ns is not None:
        values |= {
            'loss': path.loss,
            'round_trip': path.round_trip_ns and path.round_trip_ns / SECOND,
            'delay': statistics.median(path.delays_ns) / SECOND,
            'link_rate': rate if rate < math.inf else None,
            'queue_wait': link.congestion.share.wait_ns / SECOND,
            'packet_size': path.sizes.largest,
        }
    if packets > 1 and (path.heard_ns is None or now_ns - path.heard_ns > FEEDBACK_TIMEOUT):
        problem = problem or 'no feedback: sending without retries'
    return status('link', WARN if problem else OK, problem or 'sending', values)


def take_spent(link: Connection) -> defaultdict[str, float]:
    """Return the bytes that each topic has sent since the last call."""
    spent: defaultdict[str, float] = defaultdict(float)
    for flow in link.scheduler.flows:
        spent[flow.name] += flow.spent
        flow.spent = 0
    return spent
