"""How far messages are from the truth, by the tolerances of config/mobile_robot.yaml.

It shares no code with the product, so that a misread tolerance shows.
"""

import math
from collections import defaultdict
from statistics import fmean

from support.manipulator import BODY, CHASSIS, DEGREE, FRAMES, MOVING

ITEMS = {'/tf': FRAMES, '/joint_states': CHASSIS + BODY, '/odom': [''], '/gps/fix': ['']}


def _gap(one, other):
    return max(abs(getattr(one, axis) - getattr(other, axis)) for axis in 'xyz')


def _degrees(one, other):
    dot = sum(getattr(one, axis) * getattr(other, axis) for axis in 'xyzw')
    return math.degrees(2 * math.acos(min(1, abs(dot))))


def _share(one, truth):
    return max(abs(a - b) / max(abs(b), 1e-9) for a, b in zip(one, truth))


def _frame(name, one, truth):
    one, truth = one.transform, truth.transform
    yield _gap(one.translation, truth.translation) / 0.05
    yield _degrees(one.rotation, truth.rotation) / (30 if 'wheel' in name else 3)


def _joint(name, one, truth):
    yield abs(one - truth) / (0.5 if 'wheel' in name else 0.05)


def _odometry(name, one, truth):
    yield _gap(one.pose.pose.position, truth.pose.pose.position) / 0.05
    yield _degrees(one.pose.pose.orientation, truth.pose.pose.orientation) / 3
    yield _gap(one.twist.twist.linear, truth.twist.twist.linear) / 0.2
    yield _gap(one.twist.twist.angular, truth.twist.twist.angular) / 0.2
    yield _share(one.pose.covariance, truth.pose.covariance) / 0.2
    yield _share(one.twist.covariance, truth.twist.covariance) / 0.2


def _fix(name, one, truth):
    yield abs(one.latitude - truth.latitude) * DEGREE
    yield abs(one.longitude - truth.longitude) * DEGREE * math.cos(math.radians(truth.latitude))
    yield abs(one.altitude - truth.altitude) / 2
    yield _share(one.position_covariance, truth.position_covariance) / 0.2


ERRORS = {'/tf': _frame, '/joint_states': _joint, '/odom': _odometry, '/gps/fix': _fix}


def items(message):
    """Return a message's frames or joints by name, or else the whole of it."""
    if hasattr(message, 'transforms'):
        return {each.child_frame_id: each for each in message.transforms}
    return dict(zip(message.name, message.position)) if hasattr(message, 'name') else {'': message}


class Judge:
    """Counts the instants at which each item is within its tolerance. A missing one is not."""

    def __init__(self):
        self._verdicts = defaultdict(lambda: defaultdict(list))

    def add(self, topic, shown, truth):
        for name, true in truth.items():
            within = name in shown and all(e <= 1 for e in ERRORS[topic](name, shown[name], true))
            self._verdicts[topic][name].append(within)

    def shares(self):
        """Return the share of each item, by topic."""
        return {
            topic: {name: sum(each) / len(each) for name, each in verdicts.items()}
            for topic, verdicts in self._verdicts.items()
        }

    def of_moving_items(self):
        """Return each topic's mean share, without the still items, which would flatter it."""
        shares = self.shares()
        assert {topic: set(each) for topic, each in shares.items()} == {
            topic: set(names) for topic, names in ITEMS.items()
        }
        return {
            topic: fmean(share for name, share in each.items() if name in MOVING)
            for topic, each in shares.items()
        }
