"""A node that prints how many objects it holds: ``python -m support.forgetful NODE quick|usual``.

A quick one has short memories, so that a short test sees them fill and turn over.
"""

import gc
import sys
import threading
import time

from apjsc_ros.core.ends import fleet
from apjsc_ros.core.link import recovery
from apjsc_ros.core.policies.bounded import curve
from apjsc_ros.nodes import main
from apjsc_ros.nodes.runtime import diagnostics
from apjsc_ros.nodes.sampler import items


def count(caches):
    while True:
        time.sleep(0.5)
        for cache in caches:
            cache.cache_clear()
        gc.collect()
        print('objects', sys.getallocatedblocks(), flush=True)


if __name__ == '__main__':
    node, caches = sys.argv.pop(1), ()
    if sys.argv.pop(1) == 'quick':
        fleet.MEMORY = items.MEMORY = 500_000_000
        recovery.KEPT = 32
        caches = diagnostics._pair, curve._prepare
    threading.Thread(target=count, args=[caches], daemon=True).start()
    sys.exit(getattr(main, node)())
