"""Where estimates appear."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError, Refusal

TOKEN = r'[A-Za-z_][A-Za-z0-9_]*'
MAX_TOPIC = 230  # DDS allows 255 characters, of which ROS uses some
SUFFIX = '/estimate'

_TOPIC = re.compile(f'(/{TOKEN})+')


def beneath(namespace: str, topic: str) -> str:
    """Return ``topic`` inside ``namespace``, unless it is there already."""
    namespace = namespace.rstrip('/')
    return topic if topic.startswith(namespace + '/') else namespace + topic


class Naming(NamedTuple):
    """The suffix of every topic, and the globs that a robot may publish, if it is limited."""

    suffix: str = SUFFIX
    publish: Sequence[str] = ()

    def topic(self, namespace: str, stream: str) -> str:
        """Return the only name on which a stream from the link may be published."""
        full = beneath(namespace, stream)
        if not _TOPIC.fullmatch(stream) or len(full + self.suffix) > MAX_TOPIC:
            raise PacketError(f'{stream!r:.80} is not a topic name', 'refused')
        names = full, full.removeprefix(namespace.rstrip('/'))
        globs = ['/' + glob.lstrip('/') for glob in self.publish]
        if globs and not any(fnmatchcase(name, glob) for name in names for glob in globs):
            raise PacketError(
                f'{full} is not among the topics in publish', 'refused', Refusal.NOT_LISTED
            )
        return full + self.suffix
