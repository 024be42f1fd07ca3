"""Keeping the DDS traffic of demos, tests and benchmarks on the loopback interface."""

import os
import socket
from importlib.util import find_spec
from pathlib import Path

DOMAINS = range(20, 100)
STRIDE = 37  # through all of them, and away from those of neighbouring process ids
FIRST_PORTS = (0, *range(10, 26))  # a domain's multicast port, and its first participants'


def confined_environment() -> dict[str, str]:
    """Return the variables to set before rclpy starts."""
    profile = str(Path(__file__).with_name('loopback.xml'))
    # Fast DDS 3, in the wheels from Kilted on, warns of the variable that Fast DDS 2 needs.
    new_wheels = find_spec('fastdds') and 'ROS_DISTRO' not in os.environ
    return {
        'ROS_DOMAIN_ID': str(_spare_domain()),
        'RMW_IMPLEMENTATION': 'rmw_fastrtps_cpp',
        'FASTDDS_DEFAULT_PROFILES_FILE': profile,
        'FASTRTPS_DEFAULT_PROFILES_FILE': '' if new_wheels else profile,
        # The profile alone makes discovery local. ROS's own two ways of asking for that would
        # add a socket on every interface.
        'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SYSTEM_DEFAULT',
        'ROS_LOCALHOST_ONLY': '',
        'ROS_STATIC_PEERS': '',
        'ROS_DISCOVERY_SERVER': '',
        'ROS2_EASY_MODE': '',
    }


def _spare_domain() -> int:
    """Return a domain that is not the user's own and, if there is one, has no nodes here."""
    own = os.environ.get('ROS_DOMAIN_ID', '').strip().lstrip('0')
    order = (DOMAINS[(os.getpid() + STRIDE * turn) % len(DOMAINS)] for turn in range(len(DOMAINS)))
    others = [domain for domain in order if str(domain) != own]
    return next(filter(_is_unused, others), others[0])


def _is_unused(domain: int) -> bool:
    try:
        for offset in FIRST_PORTS:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(('127.0.0.1', 7400 + 250 * domain + offset))  # as RTPS numbers them
    except OSError:
        return False
    return True
