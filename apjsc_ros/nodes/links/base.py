"""What a node needs of a link. A link is one file with these two ends, named in the registry."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable

from apjsc_ros.core.link.limits import Line

Acknowledge = Callable[[bytes], None]
"""Takes each packet from the base: feedback, or one of its own."""

Send = Callable[[bytes], None]
"""Sends a packet to one sampler at once, or loses it. Call it at any time, under the node's lock.

It goes to where that sampler was, so keep the one that came with its latest packet.
"""

Receive = Callable[[Hashable, str, bytes, Send], bytes | None]
"""Takes a packet's source, its namespace, the packet and the way back. Returns the feedback.

Feedback is returned rather than sent, since a link leaves out what a relay or a later answer says.
"""


class Uplink(ABC):
    """The sampler's end. It calls ``Acknowledge`` under the node's lock, and wakes the node."""

    overhead: int
    """The bytes that it adds to each packet."""

    answer_overhead: int
    """The same for what the base sends."""

    protection: str | None = None
    """What it does for each packet, as ``sealing.protection`` says, if that is up to it."""

    shares_graph = False
    """Whether the base can tell robots apart by their namespaces in its own ROS graph."""

    line: Line | None = None
    """The serial line that limits it, if any."""

    @property
    def problem(self) -> str:
        """What keeps it from sending, for the diagnostics."""
        return ''

    @property
    @abstractmethod
    def trusted(self) -> bool:
        """Whether what it receives can come only from the base, or from as near as its topics."""

    @abstractmethod
    def start(self) -> None:
        """Begin to take what the base sends."""

    @abstractmethod
    def send(self, packet: bytes) -> None:
        """Send at once. A link that is down loses the packet, as one that is up may."""

    def close(self) -> None:  # noqa: B027
        """Release what is not rclpy's."""


class Downlink(ABC):
    """The estimator's end. It passes packets to ``Receive``, under the node's lock."""

    overhead: int
    """The bytes that it adds to each packet from a robot."""

    answer_overhead: int
    """The same for each packet that it sends: feedback, or one of the base's own."""

    line: Line | None = None
    """The serial line that limits it, if any."""

    problem = ''
    """What is wrong with the way that it is set up, for the diagnostics."""

    @property
    def unencrypted(self) -> str:
        """The robots that have a key and yet are not encrypted, for the diagnostics."""
        return ''

    def protections(self, namespaces: Iterable[str]) -> dict[str, str]:
        """Say how the packets of these robots have lately been protected, if that is known."""
        return {}

    @abstractmethod
    def step(self, timeout: float) -> None:
        """Wait up to ``timeout`` seconds for a packet, then take and answer all that are there."""

    def close(self) -> None:  # noqa: B027
        """Release what is not rclpy's."""
