"""Robots that come and go, each with topics and frames that no other has had."""

import math

from apjsc_ros import Layout, Sender, Settings

POINT = Layout(('point.x',), type='geometry_msgs/msg/PointStamped')
SETTINGS = Settings(tolerance=0.05, policy='bounded', heartbeat=0.3)
COMMAND = Settings(delivery='latest', heartbeat=0.3)


class Visitor:
    """Has a new pose topic, mode topic and frame at every ``turn``."""

    def __init__(self, number):
        self.number, self.sender, self.streams = number, Sender(seed=number), []

    def turn(self, generation):
        for stream in self.streams:
            self.sender.remove_stream(stream)
        self.streams = [
            self.sender.add_stream(f'/pose_{generation}', POINT, SETTINGS),
            self.sender.add_stream(f'/mode_{generation}', POINT, COMMAND),
            self.sender.add_stream('/frames', POINT, SETTINGS, item=f'frame_{generation}'),
        ]

    def packets(self, now_ns):
        for stream in self.streams:
            stream.update(now_ns, [math.sin(now_ns / 1e9 + self.number)])
        return self.sender.poll(now_ns)
