"""Keeping the DDS traffic of demos, tests and benchmarks on the loopback interface."""

import os
from importlib.util import find_spec
from pathlib import Path


def confined_environment() -> dict[str, str]:
    """Return the variables to set before rclpy starts. The domain id follows the process id."""
    profile = str(Path(__file__).with_name('loopback.xml'))
    variables = {
        'ROS_DOMAIN_ID': str(20 + os.getpid() % 80),
        'ROS_STATIC_PEERS': '',
        'ROS_DISCOVERY_SERVER': '',
        'RMW_IMPLEMENTATION': 'rmw_fastrtps_cpp',
        'FASTDDS_DEFAULT_PROFILES_FILE': profile,
    }
    if find_spec('fastdds') and 'ROS_DISTRO' not in os.environ:
        # The wheels. The profile alone makes discovery local; the range LOCALHOST would add to
        # it a socket on every interface.
        return variables | {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SYSTEM_DEFAULT'}
    return variables | {
        'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST',
        'ROS_LOCALHOST_ONLY': '1',  # Humble's name for that
        'FASTRTPS_DEFAULT_PROFILES_FILE': profile,  # and its name up to Jazzy
    }
