"""The optional libraries, and how to install one without harm to a sourced ROS."""

import os
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

# What to install for each module. rosbags brings the three after it.
LIBRARIES = dict.fromkeys(['rosbags', 'lz4', 'ruamel', 'backports'], 'rosbags')
LIBRARIES |= {'mcap': 'mcap', 'matplotlib': 'matplotlib', 'rich': 'rich', 'yaml': 'pyyaml'}
FLIGHT = ('pyulog', 'pymavlink')
LIBRARIES |= {name: name for name in FLIGHT}
PACKAGED = ('matplotlib', 'rich', 'pyserial', 'cryptography')


def apt_name(library: str) -> str:
    return f'python3-{library.removeprefix("py")}'


def install_command(*libraries: str) -> str:
    """ROS is built against the system's numpy, over which pip would gladly put a newer one."""
    if 'ROS_DISTRO' not in os.environ:
        return f'pip install {" ".join(libraries)}'
    if all(name in PACKAGED for name in libraries):
        return f'sudo apt install {" ".join(map(apt_name, libraries))}'
    try:
        numpy = f'numpy=={metadata.version("numpy")}'
    except metadata.PackageNotFoundError:
        numpy = "'numpy<2'"
    guarded = Path(sysconfig.get_path('stdlib'), 'EXTERNALLY-MANAGED').exists()  # Ubuntu 24.04
    flags = '--user --break-system-packages ' if guarded and sys.prefix == sys.base_prefix else ''
    return f'pip install {flags}{" ".join(libraries)} {numpy}'


def advice_for_verbs(library: str) -> str:
    """Only the demo needs rclpy, so the other verbs can live apart from a sourced ROS."""
    apart = "; or, in this package's source folder: pipx install '.[offline]'"
    return install_command(library) + apart * ('ROS_DISTRO' in os.environ)
