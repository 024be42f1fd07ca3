"""Where estimates appear."""

import re

from apjsc_ros.core.errors import PacketError

TOKEN = r'[A-Za-z_][A-Za-z0-9_]*'
MAX_TOPIC = 230  # DDS allows 255 characters, of which ROS uses some

_TOPIC = re.compile(f'(/{TOKEN})+')


def beneath(namespace: str, topic: str) -> str:
    """Return ``topic`` inside ``namespace``, unless it is there already."""
    namespace = namespace.rstrip('/')
    return topic if topic.startswith(namespace + '/') else namespace + topic


def estimate_topic(namespace: str, stream: str) -> str:
    """Return the only name on which a stream from the link may be published."""
    topic = beneath(namespace, stream) + '/estimate'
    if not _TOPIC.fullmatch(stream) or len(topic) > MAX_TOPIC:
        raise PacketError(f'{stream!r:.80} is not a topic name', 'refused')
    return topic
