"""The estimator's ``commands``, ``services`` and ``actions``, with the settings of each."""

from dataclasses import replace
from typing import NamedTuple

from apjsc_ros.core.ends.names import MAX_COMMAND, beneath, is_command_name
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import stream_prefix
from apjsc_ros.core.signal.layout import MAX_STREAMS
from apjsc_ros.core.wire.calls import ACTION, SERVICE, TOPIC
from apjsc_ros.core.wire.description import Order
from apjsc_ros.messages import load_type
from apjsc_ros.messages.commands import is_velocity
from apjsc_ros.nodes.runtime.parameters import Parameters
from apjsc_ros.nodes.settings import CommandSettings, EstimatorSettings

LIFESPAN = 10.0  # seconds; time for many tries on a bad link, while the operator is still watching
VELOCITY_LIFESPAN = 0.5  # seconds; what ros2_control and twist_mux take for stale
OF_TOPICS = ('topic', 'type', 'lifespan', 'replaces')
OF_CALLS = ('topic', 'lifespan', 'call_timeout')


class Entry(NamedTuple):
    """``settings.topic`` is its name as the robot is told it."""

    role: str
    settings: CommandSettings

    def name_at_base(self, prefix: str) -> str:
        name = self.settings.topic
        return beneath(prefix, '/' + name.lstrip('/')) if prefix else name

    def order(self, type_name: str) -> Order:
        settings, is_brief = self.settings, is_velocity(type_name)
        lifespan = settings.lifespan or (VELOCITY_LIFESPAN if is_brief else LIFESPAN)
        if self.role != TOPIC:  # so that no call starts after it was given up
            lifespan = min(lifespan, settings.call_timeout)
        replaces = is_brief if settings.replaces is None else settings.replaces
        return Order(self.role, round(1000 * lifespan), replaces)


def declare_entries(parameters: Parameters, lists: EstimatorSettings) -> list[Entry]:
    entries: dict[str, Entry] = {}  # by the prefix of its parameters
    for listing, role in ('commands', TOPIC), ('services', SERVICE), ('actions', ACTION):
        for name in getattr(lists, listing):
            prefix = stream_prefix(name, entries, 'commands, services and actions')
            parameters.declare(CommandSettings, prefix, OF_TOPICS if role == TOPIC else OF_CALLS)
            settings = parameters.build(CommandSettings, prefix)
            entries[prefix] = Entry(role, replace(settings, topic=settings.topic or name))
            _check(entries[prefix].settings, listing, prefix)
    names = {entry.settings.topic.lstrip('/') for entry in entries.values()}
    if not len(entries) == len(names) <= MAX_STREAMS:
        raise InputError(
            f'commands, services and actions must be at most {MAX_STREAMS} different names'
        )
    return list(entries.values())


def _check(settings: CommandSettings, listing: str, prefix: str) -> None:
    if not is_command_name(settings.topic):
        raise InputError(
            f'{listing} must be names such as goal or /arm/stop, of up to {MAX_COMMAND} '
            f'characters, not {settings.topic!r:.80}'
        )
    try:
        if settings.type:
            load_type(settings.type)
    except InputError as error:
        raise InputError(f'{prefix}type: {error}') from None
