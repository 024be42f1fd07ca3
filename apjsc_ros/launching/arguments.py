"""The arguments of each launch file. They can be read where ``launch`` is not installed."""

from collections.abc import Iterable, Mapping

from apjsc_ros.core.options import Option, Options
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.nodes.settings import (
    MONITORED,
    EstimatorSettings,
    InputSettings,
    NodeSettings,
    PlayerSettings,
    SamplerSettings,
)

Declared = Mapping[str, tuple[str, str]]  # the default and the description of each argument


def _options(*groups: type[Options]) -> dict[str, Option]:
    return {entry.argument: entry for group in groups for entry in group.options()}


OPTIONS = {
    'sampler': _options(InputSettings, Settings, SamplerSettings, NodeSettings),
    'relay': _options(ChannelSettings),
    'estimator': _options(EstimatorSettings, NodeSettings),
    'player': _options(PlayerSettings),
    'monitor': _options(InputSettings) | {name: _options(Settings)[name] for name in MONITORED},
}
# What the launch files with a relay let their user vary.
EXPERIMENT = [
    *(name for name in _options(Settings) if name not in ('fields', 'priority')),
    *OPTIONS['relay'],
    *('max_bytes_per_second', 'rate', 'timeout', 'duration', 'loop'),
]
COMMON = {
    'params_file': ('', 'A parameter file, or the name of one in config/. Arguments override it.'),
    'namespace': ('', 'The namespace of the nodes and of the link.'),
    'use_sim_time': ('false', 'Run on /clock.'),
    'node_name': ('', "The node's name. If empty, apjsc_sampler or apjsc_estimator."),
}


def _declare(
    nodes: Iterable[str],
    *,
    only: Iterable[str] = (),
    defaults: Mapping[str, str] = {},
    extra: Declared = COMMON,
) -> Declared:
    """Return the parameters of ``nodes`` (or ``only`` those) and ``extra`` as arguments."""
    entries = {key: entry for node in reversed(list(nodes)) for key, entry in OPTIONS[node].items()}
    declared = dict(extra)
    for key in only or entries:
        entry = entries[key]
        own = '' if key in defaults or entry.default in (None, (), '') else entry.default
        usual = '' if own == '' else f' If empty, {own}.'
        declared[key] = defaults.get(key, ''), f'{entry.help} ({entry.kind.allowed}){usual}'
    return declared


BASE = _declare(['estimator'])
ROBOT = _declare(['sampler'])
DEMO = _declare(
    ['sampler', 'relay', 'estimator', 'monitor', 'player'],
    only=['signal', *EXPERIMENT],
    defaults={'tolerance': '0.05', 'loss': '0.25', 'loop': 'true'},
    extra={'namespace': COMMON['namespace']},
)
REPLAY = _declare(
    ['sampler', 'relay', 'estimator', 'monitor', 'player'],
    only=[
        *('recording', 'topic', 'fields', 'time_column', 'time_unit', 'sample_rate', 'split_by'),
        *('speed', *EXPERIMENT),
    ],
    extra={name: COMMON[name] for name in ('params_file', 'namespace')},
)
FLEET = _declare(
    ['estimator', 'sampler'],
    only=['link', 'policy', 'tolerance', 'max_bytes_per_second', 'rate'],
    defaults={'link': 'udp', 'policy': 'bounded', 'tolerance': '0.05', 'rate': '20'},
    extra={
        'count': ('3', 'How many robots to simulate. Each takes two processes.'),
        'shards': ('1', 'How many estimators share them.'),
        'port': ('7311', 'With link udp, the port of the first shard. The others follow it.'),
    },
)
