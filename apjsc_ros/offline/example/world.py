"""A room, and a robot on two wheels that drives a figure of eight in it. Units are SI."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LAP = 30.0
REACH = 1.5  # from the middle of the eight to its ends
WHEEL_RADIUS, TRACK = 0.05, 0.3
# The robot starts at the origin. The room is the first box; each is left, bottom, right, top.
BOXES = np.array([(-3, -2, 3, 2), (0.85, -0.15, 1.15, 0.15), (-2.9, 1.2, -2, 1.9)])


class Motion(NamedTuple):
    x: float
    y: float
    heading: float
    speed: float
    turn_rate: float


def motion(time: float) -> Motion:
    pace = math.tau / LAP
    sin, cos = math.sin(pace * time), math.cos(pace * time)
    vx, vy = REACH * pace * cos, REACH * pace * (cos**2 - sin**2)
    ax, ay = -REACH * pace**2 * sin, -4 * REACH * pace**2 * sin * cos
    speed = math.hypot(vx, vy)
    turn_rate = (vx * ay - vy * ax) / speed**2
    return Motion(REACH * sin, REACH * sin * cos, math.atan2(vy, vx), speed, turn_rate)


def wheel_speeds(now: Motion) -> NDArray[np.float64]:
    """Return those of the left wheel and the right."""
    gain = TRACK / 2 * now.turn_rate
    return np.array([(now.speed + side * gain) / WHEEL_RADIUS for side in (-1, 1)])


def ranges(now: Motion, bearings: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the distance to the nearest side of a box, at each bearing from the heading."""
    angles = now.heading + bearings
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=1)[:, None, None]
    with np.errstate(divide='ignore'):
        crossings = (BOXES.reshape(-1, 2, 2) - (now.x, now.y)) / rays  # by ray, box, side and axis
    entry, leaving = crossings.min(axis=2).max(axis=2), crossings.max(axis=2).min(axis=2)
    hits = np.where(entry > 0, entry, leaving)
    nearest: NDArray[np.float64] = np.where((entry <= leaving) & (hits > 0), hits, np.inf).min(
        axis=1
    )
    return nearest


def occupancy(cell: float) -> NDArray[np.int8]:
    """Return the room's map from its lower left corner, with 100 for walls and boxes."""
    left, bottom, right, top = BOXES[0]
    y, x = np.mgrid[bottom + cell / 2 : top : cell, left + cell / 2 : right : cell]
    taken = np.pad(np.zeros_like(x[1:-1, 1:-1], bool), 1, constant_values=True)
    for left, bottom, right, top in BOXES[1:]:
        taken |= (left < x) & (x < right) & (bottom < y) & (y < top)
    return np.where(taken, 100, 0).astype(np.int8)
