"""A simulated robot that drives to the goals which it is given."""

import math
from dataclasses import dataclass

SPEED = 1.0  # metres a second
TURN_RATE = 2.0  # radians a second
GAIN = 3.0  # by which it steers and brakes, for each radian and metre that is left
ARRIVED = 0.02  # metres


@dataclass
class Rover:
    x: float = 0.0
    y: float = 0.0
    heading: float = 0.0
    goal: tuple[float, float] | None = None

    def advance(self, seconds: float) -> None:
        if self.goal is None or (distance := math.dist((self.x, self.y), self.goal)) < ARRIVED:
            return
        bearing = math.atan2(self.goal[1] - self.y, self.goal[0] - self.x)
        turn = math.remainder(bearing - self.heading, math.tau)
        self.heading += seconds * max(-TURN_RATE, min(TURN_RATE, GAIN * turn))
        step = seconds * min(SPEED, GAIN * distance) * max(0.0, math.cos(turn))
        self.x += step * math.cos(self.heading)
        self.y += step * math.sin(self.heading)
