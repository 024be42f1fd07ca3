"""What a stream costs on a link, once headers and ACKs are counted."""

from typing import NamedTuple

from apjsc_ros.core.wire import overhead
from apjsc_ros.offline.metrics import Result


class Cost(NamedTuple):
    """Packets, their own bytes, and the bytes in both directions on each kind of link."""

    packets: int
    bytes: int
    udp_bytes: int
    dds_bytes: int


def cost_of_run(result: Result) -> Cost:
    """Over UDP some packets are answered. Over DDS each delivery costs a service call."""
    forward = cost_of_sending(result.transmissions, result.bytes)
    feedback = result.feedback_bytes + result.feedback_packets * overhead.UDP
    return forward._replace(
        udp_bytes=forward.udp_bytes + feedback,
        dds_bytes=forward.dds_bytes + result.delivered * overhead.SERVICE_CALL,
    )


def cost_of_sending(packets: int, size: int) -> Cost:
    """Best effort, with no ACKs."""
    return Cost(packets, size, size + packets * overhead.UDP, size + packets * overhead.DDS)
