"""The optional libraries, and how to install one without harm to a sourced ROS."""

import os
from importlib import metadata

# What to install for each module. rosbags brings the three after it.
LIBRARIES = dict.fromkeys(['rosbags', 'lz4', 'ruamel', 'backports'], 'rosbags')
LIBRARIES |= {'mcap': 'mcap', 'matplotlib': 'matplotlib', 'rich': 'rich'}
FLIGHT = ('pyulog', 'pymavlink')
LIBRARIES |= {name: name for name in FLIGHT}
PACKAGED = ('matplotlib', 'rich')


def install_command(*libraries: str) -> str:
    """ROS is built against the system's numpy, over which pip would gladly put a newer one."""
    if 'ROS_DISTRO' not in os.environ:
        return f'pip install {" ".join(libraries)}'
    if all(name in PACKAGED for name in libraries):
        return f'sudo apt install {" ".join(f"python3-{name}" for name in libraries)}'
    try:
        numpy = f'numpy=={metadata.version("numpy")}'
    except metadata.PackageNotFoundError:
        numpy = "'numpy<2'"
    return f'pip install {" ".join(libraries)} {numpy}'
