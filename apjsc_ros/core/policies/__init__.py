"""The rules that decide when to send. A new one is a file here and a line below."""

from collections.abc import Callable

from apjsc_ros.core.policies.base import Conditions, Policy
from apjsc_ros.core.policies.bounded.policy import Bounded
from apjsc_ros.core.policies.dead_reckoning import Deadband, DeadReckoning
from apjsc_ros.core.policies.paper.apjsc import Apjsc
from apjsc_ros.core.policies.paper.episodic import Episodic
from apjsc_ros.core.policies.paper.event import Event
from apjsc_ros.core.policies.paper.uniform import Uniform

REGISTRY: dict[str, Callable[[Conditions], Policy]] = {
    'apjsc': Apjsc,
    'bounded': Bounded,
    'episodic': Episodic,
    'event': Event,
    'uniform': Uniform,
    'deadband': Deadband,
    'dead_reckoning': DeadReckoning,
}
