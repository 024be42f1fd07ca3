"""Telemetry over thin, lossy links: state a tolerance, and send few packets.

The names here are the Python API, which docs/python.md describes. None of them needs ROS.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apjsc_ros.core.ends.receiver import Receiver
    from apjsc_ros.core.ends.sender import Sender
    from apjsc_ros.core.errors import InputError, PacketError
    from apjsc_ros.core.settings import Settings
    from apjsc_ros.core.signal.layout import Layout
    from apjsc_ros.offline.arrays import simulate

__all__ = ['InputError', 'Layout', 'PacketError', 'Receiver', 'Sender', 'Settings', 'simulate']

_HOMES = {
    'InputError': 'core.errors',
    'PacketError': 'core.errors',
    'Layout': 'core.signal.layout',
    'Receiver': 'core.ends.receiver',
    'Sender': 'core.ends.sender',
    'Settings': 'core.settings',
    'simulate': 'offline.arrays',
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node or a command loads only what it runs."""
    if name not in _HOMES:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    return getattr(importlib.import_module(f'{__name__}.{_HOMES[name]}'), name)


def __dir__() -> list[str]:
    return list(__all__)
