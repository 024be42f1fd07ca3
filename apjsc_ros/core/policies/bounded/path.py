"""What is expected of a signal, before it is drawn as a forecast."""

from typing import NamedTuple

from apjsc_ros.core.policies.bounded.arrays import Array


class Path(NamedTuple):
    """What is expected after the newest sample.

    Attributes:
        slots: How long after it each point comes: its horizon, and the lateness of its stamp.
        changes: How far each channel has moved by then, in units, by point and channel.
        lifetime: The slots that a forecast of it is likely to last.
    """

    slot_ns: float
    slots: Array
    changes: Array
    lifetime: float
