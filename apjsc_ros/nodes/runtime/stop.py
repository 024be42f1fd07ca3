"""Stopping on a signal. It needs no ROS, so it is in place before ROS loads."""

import signal

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """A flag that is safe to set from a signal handler, which a threading.Event is not."""

    def __init__(self) -> None:
        self.requested = False
        for number in STOP_SIGNALS:
            signal.signal(number, self.request)

    def request(self, *_: object) -> None:
        self.requested = True
