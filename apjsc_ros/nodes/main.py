"""The nodes' entry points. They import little, so that Ctrl-C is handled from the first moment."""

import importlib
import os
import signal
import sys
from functools import partial

from apjsc_ros.core.errors import InputError
from apjsc_ros.nodes.runtime.stop import STOP_SIGNALS, Stop


def require_ros() -> None:
    try:
        importlib.import_module('rclpy')
    except ImportError as error:
        raise InputError(
            f'this needs ROS 2 ({error}): source one, or install this package with [demo]'
        ) from None


def run(name: str) -> int:
    stop = Stop()
    # Our matrices are small, and BLAS's idle threads would spin on the robot's other cores.
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
    try:
        require_ros()
        from apjsc_ros.nodes.runtime.node import spin

        module = importlib.import_module(f'apjsc_ros.nodes.{name}.node')
        spin(getattr(module, f'{name.title()}Node'), stop, sys.argv)
    except InputError as error:
        print(f'{name}_node: {" ".join(str(error).split())}', file=sys.stderr, flush=True)
        os._exit(2)  # DDS may still be running, and must not be torn down now: see ``spin``
    finally:
        for number in STOP_SIGNALS:  # ros2 launch repeats the terminal's Ctrl-C
            signal.signal(number, signal.SIG_IGN)
    return 0


sampler = partial(run, 'sampler')
relay = partial(run, 'relay')
estimator = partial(run, 'estimator')
player = partial(run, 'player')
monitor = partial(run, 'monitor')
