"""The nodes' own settings. Those of a stream and of the relay's channel are in the core."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from apjsc_ros.core.ends.names import SUFFIX, TOKEN
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.link.limits import MTU
from apjsc_ros.core.options import (
    SWITCH,
    TEXT,
    Kind,
    Options,
    choice,
    integer,
    number,
    option,
    optional,
    several,
)
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.sources.signals import RATE

# The settings of a stream that the monitor has too.
MONITORED = ('fields', 'tolerance', 'delivery', 'key', 'angles', 'integers')
ROBOT = '{robot}'
DEFAULT_ADDRESS = '127.0.0.1:7311'


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> 'Address':
        match = re.fullmatch(r'(?:\[([\w:.%]+)\]|([\w.-]{1,253})):(\d{1,5})', text, re.ASCII)
        if match is None or not 0 < int(match[3]) < 65536:
            raise ValueError(text)
        return cls(match[1] or match[2], int(match[3]))


def _address(value: str) -> str:
    Address.parse(value)
    return value


def _suffix(value: str) -> str:
    if value in ('/', "''", '""'):  # a launch argument cannot be empty
        return ''
    if not re.fullmatch(rf'(\w*)(/{TOKEN})*', value, re.ASCII):
        raise ValueError(value)
    return value


def _frame_prefix(value: str) -> str:
    if not re.fullmatch(r'[\w/.-]*', value.replace(ROBOT, '') if isinstance(value, str) else value):
        raise ValueError(value)
    return value


ADDRESS = Kind('host:port, such as 127.0.0.1:7311 or [::1]:7311', _address)
SECONDS = number(0.01, 86_400)
AUTOMATIC = choice('auto', 'true', 'false')


@dataclass(frozen=True, kw_only=True)
class NodeSettings(Options):
    diagnostics_use_fqn: bool = option(
        True,
        SWITCH,
        "Start each status's name with the node's full name. "
        'If false, with its bare name, as diagnostic_updater does.',
    )


@dataclass(frozen=True, kw_only=True)
class InputSettings(Options):
    topic: str = option('', TEXT, 'The topic to read.')
    type: str = option('', TEXT, 'Its type, such as sensor_msgs/msg/Imu. Without it, discovered.')


@dataclass(frozen=True, kw_only=True)
class CommandSettings(InputSettings):
    """Those of one entry of ``commands``, ``services`` or ``actions``."""

    lifespan: float | None = option(
        None,
        optional(SECONDS),
        'Seconds after which it is dropped rather than acted on. Without it, by the type.',
    )
    replaces: bool | None = option(
        None,
        optional(SWITCH),
        'A newer message takes the place of one that has not arrived. Without it, by the type.',
    )
    call_timeout: float = option(30.0, SECONDS, 'Seconds after which a call is given up.')


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Options):
    link: str = option('ros', choice('ros', 'udp', 'serial'), 'What carries the packets.')
    udp_key_file: str = option(
        '', TEXT, 'A key from apjsc keygen. The estimator also takes a list or a folder of keys.'
    )
    serial_device: str = option('', TEXT, "The modem's port, such as /dev/ttyUSB0.")
    serial_baud: int = option(57_600, integer(300, 12_000_000), "The port's bits a second.")
    serial_air_rate: int = option(
        0, integer(0, 12_000_000), "The radio's bits a second, if below serial.baud. 0 is the same."
    )
    serial_key_file: str = option('', TEXT, 'As udp.key_file, which is used without it.')
    encrypt: bool = option(
        True, SWITCH, 'With a key. If false, only authenticate, as some radio bands require.'
    )
    fast_take: bool = option(
        True, SWITCH, "Take messages past rclpy's executor, which costs more than the node's work."
    )

    @property
    def key(self) -> tuple[str, str]:
        """The parameter that gives the link's key, and its file. Serial falls back on UDP's."""
        if self.link == 'serial' and (self.serial_key_file or not self.udp_key_file):
            return 'serial.key_file', self.serial_key_file
        return 'udp.key_file', self.udp_key_file


@dataclass(frozen=True, kw_only=True)
class SamplerSettings(LinkSettings):
    streams: Sequence[str] = option(
        (),
        several(TEXT),
        'Names of streams. Each takes NAME.topic, NAME.tolerance and so on, '
        'and the top-level settings as defaults.',
    )
    max_bytes_per_second: float = option(
        0.0, number(0), 'Hard cap on the link, headers included. 0 is none.'
    )
    mtu: int = option(MTU, integer(36, 65_000), 'Largest datagram, headers included.')
    header_bytes: int | None = option(
        None,
        optional(integer(1, 1000)),
        "What the budget counts for each packet's headers. Without it, those of link.",
    )
    udp_peer: str = option(DEFAULT_ADDRESS, ADDRESS, 'Where the estimator listens.')
    accept: Sequence[str] = option(
        (), several(TEXT), 'Globs of the topics, services and actions that the base may command.'
    )
    accept_without_key: bool = option(
        False, SWITCH, 'Accept those beyond loopback with no key, so that anyone can command.'
    )


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings(LinkSettings):
    rate: float = option(100.0, number(0.01, 10_000), 'Estimates published a second.')
    timeout: float | None = option(
        None,
        optional(number(0.001, 86_400)),
        "Seconds without news after which publishing stops. Without it, 3 of the stream's "
        'heartbeats.',
    )
    shared_clock: bool = option(
        False, SWITCH, "Trust that the robots' clocks agree with this one, as under PTP or GNSS."
    )
    suffix: str = option(
        SUFFIX,
        Kind("the end of a topic name, or '' or / for none", _suffix),
        "What follows a robot's topic in its name here. With none, publish is required.",
    )
    publish: Sequence[str] = option(
        (), several(TEXT), 'Globs of the topics that a robot may publish here. Without it, any.'
    )
    frame_prefix: str = option(
        '',
        Kind('text, such as rover/ or {robot}/', _frame_prefix),
        "What to put before every frame's name. {robot} stands for each robot's name.",
    )
    shared_frames: Sequence[str] = option(
        (), several(TEXT), 'Frames that all robots have in common, and that get no prefix.'
    )
    direct: str = option(
        'auto',
        AUTOMATIC._replace(parse=lambda value: AUTOMATIC.parse(str(value).lower())),
        'Read apjsc/tx itself, with no relay. auto does so if nothing publishes apjsc/rx.',
    )
    robots: Sequence[str] = option(
        (),
        several(TEXT),
        "With link ros, serve the namespaces that match these globs instead of the node's own.",
    )
    shard_count: int = option(1, integer(1, 10_000), 'How many estimators share those robots.')
    shard_index: int = option(0, integer(0, 9_999), 'Which of them this is, from 0.')
    udp_listen: str = option(DEFAULT_ADDRESS, ADDRESS, 'Where to listen.')
    udp_allow_unauthenticated: bool = option(
        False, SWITCH, 'Allow listening beyond loopback with no key, so that anyone can send.'
    )
    allow_unencrypted: bool = option(
        True, SWITCH, 'Serve robots whose key only authenticates, as those of earlier releases do.'
    )
    commands: Sequence[str] = option(
        (),
        several(TEXT),
        'Names of topics that go to the robot. Each takes NAME.topic, NAME.lifespan and so on.',
    )
    services: Sequence[str] = option(
        (), several(TEXT), "Names of the robot's services to offer here."
    )
    actions: Sequence[str] = option(
        (), several(TEXT), "Names of the robot's actions to offer here."
    )
    call_timeout: float = option(
        CommandSettings.call_timeout, SECONDS, 'Seconds after which a call to a robot is given up.'
    )

    def frame_prefix_of(self, namespace: str) -> str:
        return self.frame_prefix.replace(ROBOT, namespace.strip('/')).lstrip('/')

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.suffix and not self.publish:
            raise InputError(
                'an empty suffix needs publish, the topics that a robot may publish, '
                'or it could command anything here'
            )
        keyed = self.key[1]
        if not (self.allow_unencrypted or (keyed and self.encrypt and self.link != 'ros')):
            raise InputError(
                'allow_unencrypted false needs link udp or serial, a key file, and encrypt true'
            )
        if ROBOT in self.frame_prefix and not (keyed or self.robots):
            raise InputError(
                f'frame_prefix has {ROBOT}, which needs udp.key_file, serial.key_file or robots'
            )
        if self.shard_index >= self.shard_count:
            raise InputError(
                f'shard_index must be below shard_count, {self.shard_count}, not {self.shard_index}'
            )


@dataclass(frozen=True, kw_only=True)
class PlayerSettings(Options):
    signal: str = option('chirp', choice('chirp', 'stepped'), 'What to play with no recording.')
    recording: str = option('', TEXT, 'A bag, a flight log or a table to play.')
    topic: str = option('', TEXT, "The topic to play. Without it, the bag's only one, or signal.")
    topics: Sequence[str] = option(
        (), several(TEXT), "Several of a bag's topics, to play together."
    )
    time_column: str = option('', Kind('a name or a number', str), "A table's time column.")
    time_unit: str | None = option(
        None, optional(choice('s', 'ms', 'us', 'ns', 'd')), "The unit of a table's time column."
    )
    sample_rate: float | None = option(
        None, optional(number(1e-6, 1e9)), 'Rows a second, for a table with no time.'
    )
    split_by: str = option(
        '', Kind('a name, a number or none', str), "The column that names each row's series."
    )
    rate: float = option(RATE, number(0.1, 10_000), 'Samples a second of a signal.')
    seed: int = option(0, integer(0, 2**53), 'Seed of the stepped signal.')
    speed: float = option(1.0, number(0.001, 1000), 'Seconds played in each second.')
    loop: bool = option(False, SWITCH, 'Start again at the end, instead of exiting.')
    duration: float | None = option(
        None, optional(number(0, exclusive=True)), 'Seconds of the source to play. Without it, all.'
    )
    clock: bool = option(False, SWITCH, "Publish the source's time on /clock.")
    subscribers: int = option(0, integer(0, 1000), 'Wait for this many subscribers to start.')


PARAMETER_NAMES = {
    name
    for group in (
        Settings,
        ChannelSettings,
        NodeSettings,
        CommandSettings,
        SamplerSettings,
        EstimatorSettings,
        PlayerSettings,
    )
    for entry in group.options()
    for name in (entry.parameter, entry.argument)
}
