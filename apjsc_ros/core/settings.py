"""The settings of a stream and of an emulated link."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import (
    PATH,
    SWITCH,
    TEXT,
    Options,
    choice,
    integer,
    number,
    option,
    optional,
    or_zero,
    several,
)
from apjsc_ros.core.signal.domains import Angle, Domains, DomainTolerance
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.signal.units import DEGREE, TOLERANCE, convert, geographic, latitude_of, unit_of

POLICIES = ('apjsc', 'bounded', 'episodic', 'event', 'uniform', 'deadband', 'dead_reckoning')
PREDICTORS = ('newton', 'taylor')
MAX_ORDER = 5
EXACT = 1e-30  # the tolerance of a stream that has none
ABSURD_DEGREES = 0.005  # over half a kilometre


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    """How one stream is sampled. Times are in seconds."""

    fields: Sequence[str] = option(
        (),
        several(TEXT),
        "Fields to track, as paths, prefixes or globs; '!path' leaves one out. "
        'Without it, every numeric field.',
    )
    tolerance: float | Sequence[float] = option(
        (),
        several(TOLERANCE),
        "Error to allow, in the field's unit and in radians for a quaternion, or as 0.5m, 2deg or "
        '10%: one, or one for each entry of fields. Required for a topic that is estimated.',
        live=True,
    )
    delivery: str | None = option(
        None,
        optional(choice('estimate', 'latest', 'every')),
        'estimate predicts; latest publishes each change once, as it was; every publishes each '
        'message once and in order, for logs and events. '
        'Without it, latest for a latched topic, and for scans, maps, images, paths and markers.',
    )
    key: Sequence[str] = option(
        (),
        several(TEXT),
        "The fields that name an item of the topic, or 'none'. "
        'Without it, found for transforms, joints, diagnostics and markers.',
    )
    angles: Sequence[str] = option((), several(TEXT), 'Fields that wrap round, such as a yaw.')
    integers: Sequence[str] = option(
        (), several(TEXT), 'Integer fields to track within the tolerance, rather than exactly.'
    )
    confidence: float = option(
        0.99,
        number(0.5, 1),
        'Share of the time for which bounded keeps the tolerance at the base, over a link with '
        'delay or loss.',
    )
    policy: str = option('apjsc', choice(*POLICIES), 'The rule that decides when to send.')
    order: int = option(
        3, integer(0, MAX_ORDER), 'Degree N of the predictor. dead_reckoning uses at most 2.'
    )
    predictor: str = option(
        'newton', choice(*PREDICTORS), 'How divided differences become a polynomial.'
    )
    success_probability: float | None = option(
        None,
        optional(number(0.01, 1)),
        'Chance p_s that an attempt arrives. Without it, learned from ACKs.',
    )
    channel_aware: bool = option(
        True,
        SWITCH,
        'Send early and repeat, to make up for loss and delay. With false, spend nothing extra.',
    )
    step_size: float | None = option(
        None,
        optional(number(0, 2, exclusive=True)),
        'Step size of the NLMS filter. Without it, 0.3 for apjsc and 0.5 for episodic.',
    )
    episode_length: int = option(20, integer(1, 10_000), 'Samples D in an episode of episodic.')
    period: float = option(0.1, number(1e-6, 3600), 'Seconds between the samples of uniform.')
    heartbeat: float = option(1.0, number(0.001, 3600), 'Longest silence, in seconds.')
    slot: float | None = option(
        None, optional(number(1e-6, 3600)), 'Input period, in seconds. Without it, measured.'
    )
    priority: float = option(
        1.0, number(0.01, 100), 'On a full link or budget, a higher priority widens less.'
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given, entries = len(self._tolerances), len(Selection(self.fields).wanted)
        if not given and self._needs_tolerance:
            raise InputError('tolerance is required: a positive number, in the unit of the fields')
        if given not in (0, 1, entries):
            raise InputError(
                f'tolerance must be one number or one for each of the {entries} entries of '
                f'fields, not {given} numbers'
            )

    def settled(self) -> 'Settings':
        """Return them for a stream, which is estimated unless ``delivery`` says otherwise."""
        return Settings(**vars(self))

    @property
    def _needs_tolerance(self) -> bool:
        return not self.is_whole

    @property
    def is_whole(self) -> bool:
        """Whether messages are carried as they are, so that no tolerance applies."""
        return self.delivery in ('latest', 'every')

    @property
    def method(self) -> str:
        """The policy, or the delivery if that has none."""
        return self.delivery if self.delivery and self.is_whole else self.policy

    @property
    def _tolerances(self) -> Sequence[float]:
        assert isinstance(self.tolerance, tuple)
        return self.tolerance

    def tolerances(self, layout: Layout, latitude: float = 0.0) -> list[float]:
        """Return the tolerance of each channel. The parts of a quaternion share one angle."""
        result = [convert(*pair, latitude) for pair in zip(self._given(layout), layout.channels)]
        for start in layout.rotations:
            result[start : start + 4] = [min(result[start : start + 4])] * 4
        for channel in _among(self.integers, layout):
            if unit_of(self._given(layout)[channel]) != '%':  # rounding then takes the rest
                result[channel] = math.floor(result[channel]) + 0.499
        return result

    def domains(self, layout: Layout) -> Domains:
        given, angles = self._given(layout), _among(self.angles, layout)
        relative = tuple(channel for channel, each in enumerate(given) if unit_of(each) == '%')
        turning = {*angles, *(start + part for start in layout.rotations for part in range(4))}
        for channel in turning.intersection(relative):
            name = layout.channels[channel]
            raise InputError(f'{name} is an angle, so its tolerance cannot be a percentage')
        return Domains(tuple(map(Angle, angles)), relative, _among(self.integers, layout))

    def measure(self, layout: Layout, values: Sequence[float] = ()) -> Tolerance:
        """Return what tells the error of an estimate near ``values``, as it is in the messages."""
        limits = self.tolerances(layout, latitude_of(layout, values))
        if any(domains := self.domains(layout)):
            return DomainTolerance(limits, layout.rotations, domains)
        return Tolerance(limits, layout.rotations)

    def doubts(self, layout: Layout) -> list[str]:
        """Return a line for each setting that is allowed, but unlikely to be meant."""
        doubts = [
            f'a tolerance of {given:g} on {name} is in degrees, about {given * DEGREE / 1000:.3g} '
            f'km; write {given:g}m for metres'
            for name, given in zip(layout.channels, self._given(layout))
            if geographic(name) and not unit_of(given) and given >= ABSURD_DEGREES
        ][:1]
        for setting, entries in (('angles', self.angles), ('integers', self.integers)):
            missing = [entry for entry in entries if not _among([entry], layout)]
            doubts += [f'{setting}: no tracked field matches {entry!r}' for entry in missing]
        return doubts

    def _given(self, layout: Layout) -> list[float]:
        given = self._tolerances or (EXACT,)
        if len(given) == 1:
            return [given[0]] * len(layout.channels)
        entries = map(Selection(self.fields).entry, layout.channels)
        return [max(given) if entry is None else given[entry] for entry in entries]


class TopicSettings(Settings):
    """Those of a topic that has yet to be seen, and so may turn out to need no tolerance."""

    @property
    def _needs_tolerance(self) -> bool:
        return self.delivery == 'estimate'


def stream_prefix(entry: str, taken: Collection[str], listing: str = 'streams') -> str:
    """Return what the parameters of an entry of such a list start with."""
    prefix = re.sub(r'\W', '_', entry.strip('/')) + '.'
    if prefix in taken or prefix in ('udp.', '.'):
        raise InputError(f'{listing} must be distinct names other than udp, not {entry!r}')
    return prefix


def _among(entries: Sequence[str], layout: Layout) -> tuple[int, ...]:
    if not entries:
        return ()
    selects = Selection(entries).selects
    return tuple(channel for channel, name in enumerate(layout.channels) if selects(name))


# The loss, delay and jitter of four ordinary links. Each loses its feedback as often.
PRESETS = {
    'wifi': (0.05, 0.005, 0.02),
    'lte': (0.02, 0.04, 0.02),
    'radio': (0.25, 0.05, 0.01),
    'half': (0.5, 0.02, 0.0),
}


@dataclass(frozen=True, kw_only=True)
class ChannelSettings(Options):
    """How an emulated link misbehaves. Times are in seconds."""

    preset: str | None = option(
        None,
        optional(choice(*PRESETS)),
        'A typical link, which gives the defaults of loss, delay, jitter, ack_loss and feedback.',
    )
    loss: float = option(0.0, number(0, 1), 'Share of packets erased, 1 - p_s.', live=True)
    burst: float = option(
        1.0,
        number(1, 1e6),
        'Mean length of a run of erasures, in packets. With 1 they are independent.',
        live=True,
    )
    fade: float = option(
        0.0,
        number(0, 3600),
        'Mean length of a fade, in seconds. Above 0, losses come as fades of both directions.',
        live=True,
    )
    delay: float = option(
        0.0, number(0, 60), 'One-way delay of packets and of ACKs, in seconds.', live=True
    )
    jitter: float = option(
        0.0, number(0, 60), 'Most seconds added at random to each delay.', live=True
    )
    ack_loss: float = option(0.0, number(0, 1), 'Share of ACKs erased.', live=True)
    rate: float = option(
        0.0,
        or_zero(number(1, 1e12)),
        'Bytes a second that a bottleneck passes each way, headers included. 0 is no bottleneck. '
        'The sender is not told.',
        live=True,
        alias='link_rate',
    )
    queue: int = option(
        64_000,
        integer(0, 100_000_000),
        'Bytes that may wait at the bottleneck. What does not fit is dropped.',
        live=True,
        alias='link_queue',
    )
    trace: str = option(
        '', PATH, 'A table of measured round trips, in seconds, to play as delay, over and over.'
    )
    feedback: str = option(
        'link',
        choice('link', 'estimator'),
        "Who answers: the paper's link layer, which reports every attempt, or the estimator as "
        'over UDP, which cannot report what it did not get.',
        live=True,
    )
    seed: int = option(0, integer(0, 2**53), 'Seed of the random erasures and delays.', live=True)

    @classmethod
    def implied(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        if (preset := PRESETS.get(str(given.get('preset')).lower())) is None:
            return {}
        loss, delay, jitter = preset
        ack_loss = given.get('loss', loss)
        return {
            'loss': loss,
            'delay': delay,
            'jitter': jitter,
            'ack_loss': ack_loss,
            'feedback': 'estimator',
        }
