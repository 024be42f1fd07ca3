"""What RViz shows after a run of marker messages."""

import math
import time
from collections import Counter

ADD, DELETE = 0, 2


def make_marker(kind, ns, number, action=ADD, **fields):
    return kind(ns=ns, id=number, action=action, **fields)


class Display:
    def __init__(self, clock=time.monotonic):
        self.added = Counter()
        self._clock, self._markers = clock, {}

    def take(self, message):
        for each in getattr(message, 'markers', [message]):
            key = each.ns, each.id
            if each.action == ADD:
                lifetime = each.lifetime.sec + each.lifetime.nanosec / 1e9 or math.inf
                self._markers[key] = each.text, self._clock() + lifetime
                self.added[key] += 1
            elif each.action == DELETE:
                self._markers.pop(key, None)
            else:
                self._markers = {
                    k: v for k, v in self._markers.items() if each.ns not in ('', k[0])
                }

    @property
    def names(self):
        now, markers = self._clock(), self._markers.items()
        return sorted(f'{ns}/{number}{text}' for (ns, number), (text, end) in markers if end > now)
