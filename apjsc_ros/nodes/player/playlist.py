"""What the player publishes: a test signal or a recording, as messages with their times."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import JointState

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.extras import install_command, lacking
from apjsc_ros.messages import load_type
from apjsc_ros.nodes.settings import PlayerSettings
from apjsc_ros.sources import signals
from apjsc_ros.sources.formats import open_recording, open_topics
from apjsc_ros.sources.recording import Recording

Items = Iterator[tuple[int, Any]]  # a time, and a message to stamp or the bytes of a recorded one


class Playlist(NamedTuple):
    topic: str
    type: Any
    items: Callable[[], Items]
    recording: Recording | None = None


def open_playlists(
    settings: PlayerSettings, cleanup: ExitStack, warn: Callable[[str], None]
) -> list[Playlist]:
    """Return one for each topic."""
    if not settings.recording:
        return [Playlist(settings.topic or 'signal', PointStamped, lambda: _signal(settings))]
    try:
        recordings = _open(settings, cleanup, warn)
    except ModuleNotFoundError as error:
        if not (libraries := lacking(error)):
            raise
        names, command = ' and '.join(libraries), install_command(*libraries)
        raise InputError(f'playing this needs {names}: {command}') from None
    except (InputError, OSError) as error:
        raise InputError(f'recording: {error}') from None
    return [
        Playlist(each.topic, load_type(each.type), each.serialized, each)
        if each.type
        else Playlist(
            each.topic if settings.topics else settings.topic or 'table',
            JointState,
            partial(_table, each),
            each,
        )
        for each in recordings
    ]


def _open(
    settings: PlayerSettings, cleanup: ExitStack, warn: Callable[[str], None]
) -> list[Recording]:
    reading: dict[str, Any] = {
        'time_column': settings.time_column or None,
        'time_unit': settings.time_unit,
        'sample_rate': settings.sample_rate,
        'split_by': settings.split_by or None,
    }
    if not settings.topics:
        return [
            cleanup.enter_context(open_recording(settings.recording, settings.topic, **reading))
        ]
    topics = cleanup.enter_context(open_topics(settings.recording, settings.topics, **reading))
    names = ['/' + name.strip('/') for name in settings.topics]
    found = [name for name in names if name in topics.listings] or names[:1]
    for text in [
        *topics.warnings,
        *(f'{n} is not in the recording' for n in names if n not in found),
    ]:
        warn(text)
    return list(map(topics.open, found))


def _signal(settings: PlayerSettings) -> Items:
    signal, seconds = signals.named(settings.signal, settings.seed)
    for index in range(round(seconds * settings.rate)):
        message = PointStamped()
        message.point.x = signal(index / settings.rate)
        yield round(index * SECOND / settings.rate), message


def _table(recording: Recording) -> Items:
    """JointState is the standard type with a stamp and named numbers."""
    for sample in recording.samples():
        names, values = list(sample.layout.channels), list(sample.values)
        time_ns = sample.stamp_ns if sample.time_ns is None else sample.time_ns
        yield time_ns, JointState(name=names, position=values)
