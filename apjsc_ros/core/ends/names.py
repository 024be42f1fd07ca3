"""Where estimates and commands appear."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError, Refusal

TOKEN = r'[A-Za-z_][A-Za-z0-9_]*'
MAX_TOPIC = 230  # DDS allows 255 characters, of which ROS uses some
MAX_COMMAND = 150  # characters, which leaves room for a namespace and an action's parts
SUFFIX = '/estimate'

_TOPIC = re.compile(f'(/{TOKEN})+')
_COMMAND = re.compile(f'/?{TOKEN}(/{TOKEN})*')


def beneath(namespace: str, topic: str) -> str:
    """Return ``topic`` inside ``namespace``, unless it is there already."""
    namespace = namespace.rstrip('/')
    return topic if topic.startswith(namespace + '/') else namespace + topic


def is_listed(globs: Sequence[str], namespace: str, full: str) -> bool:
    """Say whether a glob matches the ``full`` name, or what is left of it within ``namespace``."""
    inside = namespace.rstrip('/') + '/'
    names = {full, '/' + full.removeprefix(inside).lstrip('/')}
    return any(fnmatchcase(name, '/' + glob.lstrip('/')) for name in names for glob in globs)


def is_command_name(name: str) -> bool:
    return len(name) <= MAX_COMMAND and _COMMAND.fullmatch(name) is not None


class Naming(NamedTuple):
    """The suffix of every topic, and the globs that a robot may publish, if it is limited."""

    suffix: str = SUFFIX
    publish: Sequence[str] = ()

    def topic(self, namespace: str, stream: str) -> str:
        """Return the only name on which a stream from the link may be published."""
        full = beneath(namespace, stream)
        if not _TOPIC.fullmatch(stream) or len(full + self.suffix) > MAX_TOPIC:
            raise PacketError(f'{stream!r:.80} is not a topic name', 'refused')
        if self.publish and not is_listed(self.publish, namespace, full):
            raise PacketError(
                f'{full} is not among the topics in publish', 'refused', Refusal.NOT_LISTED
            )
        return full + self.suffix
