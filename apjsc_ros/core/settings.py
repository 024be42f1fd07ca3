"""The settings of a stream and of an emulated link."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import (
    SWITCH,
    TEXT,
    Options,
    choice,
    integer,
    number,
    option,
    optional,
    several,
)
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout

POLICIES = ('apjsc', 'bounded', 'episodic', 'event', 'uniform', 'deadband', 'dead_reckoning')
PREDICTORS = ('newton', 'taylor')
MAX_ORDER = 5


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
        several(number(1e-30, 1e30))._replace(allowed='a positive number, or a list of such'),
        "Error to allow, in the field's unit and in radians for a quaternion: "
        'one, or one for each entry of fields. Required.',
        live=True,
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
        1.0, number(0.01, 100), 'When the byte budget binds, a higher priority widens less.'
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given, entries = len(self._tolerances), len(Selection(self.fields).wanted)
        if not given:
            raise InputError('tolerance is required: a positive number, in the unit of the fields')
        if given not in (1, entries):
            raise InputError(
                f'tolerance must be one number or one for each of the {entries} entries of '
                f'fields, not {given} numbers'
            )

    @property
    def _tolerances(self) -> Sequence[float]:
        assert isinstance(self.tolerance, tuple)
        return self.tolerance

    def tolerances(self, layout: Layout) -> list[float]:
        """Return the tolerance of each channel. The parts of a quaternion share one angle."""
        given = self._tolerances
        if len(given) == 1:
            return [given[0]] * len(layout.channels)
        entries = list(map(Selection(self.fields).entry, layout.channels))
        result = [max(given) if entry is None else given[entry] for entry in entries]
        for start in layout.rotations:
            result[start : start + 4] = [min(result[start : start + 4])] * 4
        return result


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
        if (preset := PRESETS.get(str(given.get('preset')))) is None:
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
