"""The optional libraries, and how to install one without harm to a sourced ROS."""

import os
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

# What to install for each module. Reading any bag takes both, and rosbags brings three more.
LIBRARIES = dict.fromkeys(['rosbags', 'mcap', 'lz4', 'ruamel', 'backports'], 'rosbags mcap')
LIBRARIES |= {name: name for name in ('matplotlib', 'rich', 'pyulog', 'pymavlink', 'cryptography')}
LIBRARIES |= {'yaml': 'pyyaml', 'serial': 'pyserial'}
PACKAGED = ('matplotlib', 'rich', 'pyserial', 'cryptography', 'pyyaml')  # for apt, and so rosdep


def lacking(error: ModuleNotFoundError) -> list[str]:
    """Return the optional libraries that would mend the error, if any."""
    return LIBRARIES.get((error.name or '').partition('.')[0], '').split()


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


def advice_for_verbs(*libraries: str) -> str:
    """The verbs that need no rclpy can live apart from a sourced ROS."""
    apart = "; or, in this package's source folder: pipx install '.[offline]'"
    return install_command(*libraries) + apart * ('ROS_DISTRO' in os.environ)
