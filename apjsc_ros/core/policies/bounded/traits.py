"""What the gate is told about each channel: its recent shape, whatever its sign."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import FEATURES, SPACING

STILL = 0.02  # slacks a slot; less motion than this is all the same situation
NEAR, FAR = 8, 64  # slots over which roughness is measured


def _probes() -> tuple[Array, Array]:
    """Return the sums of features that are a shape, and those whose sizes are a situation."""
    slopes, ages = np.eye(FEATURES), SPACING.cumsum()[:, None]
    bends = slopes[:-1] - slopes[1:]
    curvatures = bends / (SPACING[1:] + SPACING[:-1])[:, None] * 2
    jolts = (curvatures[:-1] - curvatures[1:]) * SPACING[1:-1, None]
    shape = np.vstack((3 * slopes * ages, 5 * bends * ages[1:], 5 * jolts * ages[2:]))
    slow_bend = slopes[2:4].mean(0) - slopes[4:7].mean(0)
    situation = [slopes[:3].mean(0), bends[0], bends[1], slow_bend, bends[1] - bends[2]]
    return shape.T, np.array(situation).T


_SHAPE, _SITUATION = _probes()
_RECENT = np.stack([30 * (np.arange(FAR) < slots) / slots for slots in (NEAR, FAR)], 1)

SITUATION = _SITUATION.shape[1]
COUNT = _SHAPE.shape[1] + 3


def describe(window: Array, features: Array, slacks: Array) -> tuple[Array, Array]:
    """Return each channel's traits, and its situation: the few by which moments are alike."""
    scaled = features / slacks[:, None]
    motion = scaled @ _SITUATION
    rises = (window[: FAR + 1] - window[1 : FAR + 2]).T
    roughness = abs(rises[:, :-1] - rises[:, 1:]) @ _RECENT / slacks[:, None]
    repeats = (rises[:, :-1] == 0) @ _RECENT[:, :1] / NEAR
    shape = scaled @ _SHAPE * np.copysign(1, motion[:, :1])
    traits = np.arcsinh(np.concatenate((shape, roughness, repeats), 1), dtype=np.float32) / 2
    return traits, np.log(abs(motion) + STILL, dtype=np.float32)
