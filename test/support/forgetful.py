"""A node that prints how many objects it holds: ``python -m support.forgetful NODE quick|usual``.

A quick one has short memories, so that a short test sees them fill and turn over.
"""

import gc
import sys
import threading
import time

from apjsc_ros.core.ends import fleet
from apjsc_ros.core.link import recovery
from apjsc_ros.nodes import main
from apjsc_ros.nodes.sampler import items


def count():
    while True:
        time.sleep(0.5)
        gc.collect()
        print('objects', sys.getallocatedblocks(), flush=True)


if __name__ == '__main__':
    node = sys.argv.pop(1)
    if sys.argv.pop(1) == 'quick':
        fleet.MEMORY = items.MEMORY = 500_000_000
        recovery.KEPT = 32
    threading.Thread(target=count, daemon=True).start()
    sys.exit(getattr(main, node)())
