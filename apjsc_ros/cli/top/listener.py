"""The part of ``apjsc top`` that needs ROS."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from apjsc_ros.cli.top.board import Board, Status
from apjsc_ros.core.errors import InputError
from apjsc_ros.nodes.runtime.discovery import DEPTH, decode
from apjsc_ros.nodes.runtime.node import STEP
from apjsc_ros.nodes.runtime.stop import Stop


@contextmanager
def listening(board: Board, stop: Stop) -> Iterator[Callable[[float], None]]:
    """Yield a function that puts reports on the board for some seconds, or until ``stop``."""

    def take(data: bytes) -> None:
        with suppress(InputError):  # any node may publish here, and anything
            statuses = [
                Status(
                    each.hardware_id,
                    each.name,
                    ord(each.level),
                    each.message,
                    {pair.key: pair.value for pair in each.values},
                )
                for each in decode(DiagnosticArray, data).status
            ]
            board.take(statuses, time.monotonic())

    def listen(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not stop.requested and (left := deadline - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=min(STEP, left))

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(
        f'_apjsc_top_{os.getpid()}', enable_rosout=False, start_parameter_services=False
    )
    executor = SingleThreadedExecutor()
    try:
        node.create_subscription(DiagnosticArray, '/diagnostics', take, DEPTH, raw=True)
        executor.add_node(node)
        yield listen
    finally:
        executor.shutdown(timeout_sec=0)
        node.destroy_node()
        rclpy.try_shutdown()
