"""The demo's node for a drive. It is both the robot and its operator, who meet only by the link."""

import math
import time
from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped

from apjsc_ros.harness.processes import Processes
from apjsc_ros.harness.rover import Rover
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode

PERIOD = 0.02  # seconds between the robot's poses
NEAR = 0.1  # metres from a goal, at which the operator takes it for reached
Place = tuple[float, float]


class DriveNode(PipelineNode):
    """The operator sends each goal when the estimate shows the robot at the one before.

    Attributes:
        driven, seen: Where the robot was at each step, and where the base last showed it.
        sent, taken: When each goal was published at the base, and when the robot got it.
        reached: How many of the goals the base has seen the robot reach.
    """

    def __init__(
        self, processes: Processes, robot: str, goals: Sequence[Place], seconds: float
    ) -> None:
        super().__init__('apjsc_demo')
        self.rover, self.reached = Rover(), 0
        self.driven, self.seen = list[Place](), list[Place]()
        self.sent, self.taken = list[float](), list[float]()
        self._processes, self._goals, self._inputs = processes, goals, Inputs(self, True)
        self._estimate: Place | None = None
        self._stepped = time.monotonic()
        self._deadline = self._stepped + seconds
        self._pose = self.create_publisher(PoseStamped, '/pose', 10)
        self._inputs.subscribe(PoseStamped, '/goal_pose', 10, self._on_goal)
        self._goal = self.create_publisher(PoseStamped, f'/{robot}/goal_pose', 10)
        self._inputs.subscribe(PoseStamped, f'/{robot}/pose/estimate', 10, self._on_estimate)

    def step(self) -> None:
        self._processes.check()
        self._inputs.serve(max(0, self._stepped + PERIOD - time.monotonic()))
        if (now := time.monotonic()) >= self._stepped + PERIOD:
            self._drive(now - self._stepped)
            self._operate()
            self._stepped = now
        self.finished = self.reached == len(self._goals) or now > self._deadline

    def _drive(self, seconds: float) -> None:
        rover = self.rover
        for _ in range(steps := math.ceil(seconds / PERIOD)):
            rover.advance(seconds / steps)
        self._pose.publish(self._message((rover.x, rover.y), rover.heading))
        if self.sent and self._estimate:
            self.driven.append((rover.x, rover.y))
            self.seen.append(self._estimate)

    def _operate(self) -> None:
        if self._estimate is None or not self._goal.get_subscription_count():
            return
        goal = self._goals[self.reached]
        if len(self.sent) == self.reached:
            self.sent.append(time.monotonic())
            self._goal.publish(self._message(goal))
        elif math.dist(self._estimate, goal) < NEAR:
            self.reached += 1

    def _message(self, place: Place, heading: float = 0) -> PoseStamped:
        message = PoseStamped()
        message.header.frame_id, message.header.stamp = 'map', self.get_clock().now().to_msg()
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = map(float, place)
        orientation.z, orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        return message

    def _on_goal(self, message: PoseStamped, published_ns: int) -> None:
        self.taken.append(time.monotonic())
        self.rover.goal = message.pose.position.x, message.pose.position.y

    def _on_estimate(self, message: PoseStamped, published_ns: int) -> None:
        self._estimate = message.pose.position.x, message.pose.position.y
