"""Settings as a ROS 2 parameter file."""

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.units import unit_of

_ALWAYS = ('tolerance', 'policy', 'order')


def parameters(topic: str, settings: Settings) -> dict[str, object]:
    """Return the sampler's parameters, without those that are at their default."""
    values: dict[str, object] = {'topic': topic}
    for option in settings.options():
        value = getattr(settings, option.name)
        if option.name == 'period':
            wanted = settings.policy == 'uniform'
        else:
            wanted = option.name in _ALWAYS or value != option.default
        if option.name == 'tolerance' and any(map(unit_of, value)):
            value = tuple(map(repr, value))  # a list of ROS has only one type
        if wanted:
            single = option.name == 'tolerance' and len(value) == 1
            values[option.parameter] = value[0] if single else value
    return values


def parameter_file(topic: str, settings: Settings) -> str:
    """Return YAML that applies to the sampler whatever its name and namespace."""
    lines = [f'    {name}: {as_yaml(value)}' for name, value in parameters(topic, settings).items()]
    return '\n'.join(['/**:', '  ros__parameters:', *lines, ''])


def as_yaml(value: object) -> str:
    """Spell a value so that rcl and YAML 1.1 parsers agree on its type."""
    if isinstance(value, tuple):
        return f'[{", ".join(map(as_yaml, value))}]'
    if isinstance(value, str):
        return f'"{"".join(map(_escaped, value))}"'
    if isinstance(value, float) and '.' not in repr(value):
        return repr(value).replace('e', '.0e')
    return repr(value).lower()


def _escaped(letter: str) -> str:
    if letter in '"\\':
        return '\\' + letter
    return letter if letter.isprintable() else f'\\U{ord(letter):08x}'
