import os

import pytest
import rclpy
from rclpy.signals import SignalHandlerOptions

from apjsc_ros.nodes.runtime.node import PipelineNode


@pytest.fixture(scope='module')
def node():
    """A node in this process, for a link's ends to belong to."""
    arguments = ['--ros-args', '-r', f'__ns:=/links{os.getpid()}']
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = PipelineNode('ends')
    yield node
    node.destroy_node()
    rclpy.shutdown()
