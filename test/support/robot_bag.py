"""A small robot's bag, with a topic of each kind that a plan tells apart."""

import math
import random

import numpy as np
from rosbags import rosbag2

from apjsc_ros.offline.example.bag import LATCHED
from support.recordings import EPOCH, ROS2, STEP, pose

TYPES = ROS2.types
NOISE = 0.03  # of the gyroscope


def records(seconds):
    noise, vector = random.Random(0), TYPES['geometry_msgs/msg/Vector3']
    yield '/description', 0, TYPES['std_msgs/msg/String']('<robot/>' * 100)
    for step in range(0, 100 * seconds, 5):
        place, t = pose(step), step / 100
        place.pose.position.z = 0.0
        yield '/pose', step, place
        spin = vector(noise.gauss(0, NOISE), 0.0, math.sin(t))
        yield '/gyro', step, TYPES['geometry_msgs/msg/Vector3Stamped'](place.header, spin)
        for name, x in (('arm', math.sin(t)), ('grip', 0.5)):
            arrays = np.array([x]), np.empty(0), np.empty(0)
            yield (
                '/joints',
                step,
                TYPES['sensor_msgs/msg/JointState'](place.header, [name], *arrays),
            )
        if step % 100 == 0:
            yield '/mode', step, TYPES['std_msgs/msg/String']('dock' if t > 3 else 'drive')
            picture = 20, 20, 'mono8', 0, 20, np.zeros(400, np.uint8)
            yield '/camera', step, TYPES['sensor_msgs/msg/Image'](place.header, *picture)
        if step % 400 == 0:
            yield '/plan', step, TYPES['nav_msgs/msg/Path'](place.header, [pose(step + 1)])


def write_robot(folder, seconds=8, plugin='MCAP', space='', latched=('/description',)):
    with rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[plugin]) as writer:
        connections = {}
        for topic, step, message in records(seconds):
            kind = message.__msgtype__
            if topic not in connections:
                qos = [LATCHED] if topic in latched else []
                connections[topic] = writer.add_connection(
                    space + topic, kind, typestore=ROS2, offered_qos_profiles=qos
                )
            writer.write(connections[topic], EPOCH + step * STEP, ROS2.serialize_cdr(message, kind))
    return folder
