"""What a node needs of a link. A link is one file with these two ends, named in the registry."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

from apjsc_ros.core.link.limits import Line

Acknowledge = Callable[[bytes], None]
Receive = Callable[[Hashable, str, bytes], bytes | None]  # source, namespace, packet: feedback


class Uplink(ABC):
    """The sampler's end. It passes feedback to ``Acknowledge``, under the node's lock."""

    overhead: int
    """The bytes that it adds to each packet."""

    answer_overhead: int | None = None
    """The same for feedback, if that differs."""

    shares_graph = False
    """Whether the base can tell robots apart by their namespaces in its own ROS graph."""

    line: Line | None = None
    """The serial line that limits it, if any."""

    @property
    def problem(self) -> str:
        """What keeps it from sending, for the diagnostics."""
        return ''

    @abstractmethod
    def start(self) -> None:
        """Begin to take feedback."""

    @abstractmethod
    def send(self, packet: bytes) -> None:
        """Send at once. A link that is down loses the packet, as one that is up may."""

    def close(self) -> None:  # noqa: B027
        """Release what is not rclpy's."""


class Downlink(ABC):
    """The estimator's end. It passes packets to ``Receive``, under the node's lock."""

    overhead: int
    """The bytes that it adds to each packet."""

    problem = ''
    """What is wrong with the way that it is set up, for the diagnostics."""

    @abstractmethod
    def step(self, timeout: float) -> None:
        """Wait up to ``timeout`` seconds for a packet, then take and answer all that are there."""

    def close(self) -> None:  # noqa: B027
        """Release what is not rclpy's."""
