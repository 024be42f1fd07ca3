"""``apjsc plan --live``: a running robot, heard into a scratch bag."""

import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from mcap.writer import CompressionType, Writer

from apjsc_ros.core.errors import InputError
from apjsc_ros.messages import load_type
from apjsc_ros.messages.definition import definition_of
from apjsc_ros.nodes.main import require_ros
from apjsc_ros.nodes.runtime.stop import STOP_SIGNALS, Stop
from apjsc_ros.offline.plan.choice import Choice, unsuited
from apjsc_ros.sources.bags.whole import WholeBag
from apjsc_ros.sources.topics import Listing, Topics

if TYPE_CHECKING:
    from apjsc_ros.harness.listener import Heard, Listener


def listen(
    seconds: float, names: Sequence[str], cleanup: ExitStack
) -> tuple[Topics, dict[str, Choice]]:
    """Return what was heard, and the topics that are left out for having brought nothing."""
    require_ros()
    named = ['/' + name.strip('/') for name in names]
    domain = f'ROS domain {os.environ.get("ROS_DOMAIN_ID") or 0}'
    path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix='apjsc-')), 'live.mcap')
    print(f'Listening to {domain} for {seconds:g} s. Ctrl-C plans sooner.', file=sys.stderr)
    node, heard = _record(path, seconds, named)
    if not heard:
        raise InputError(
            f'nothing to carry was heard on {", ".join(named) or "any topic"} in {domain}; '
            'see what ros2 topic list shows here'
        )
    topics = cleanup.enter_context(WholeBag(path, lambda name, kind: True))
    topics.name, topics.duration = f'the robot in {domain}', max(node.seconds, topics.duration, 1)
    unheard = {n: Choice(Listing('', 0, 0), reason='no node has this topic') for n in named}
    for name, topic in sorted(node.topics.items()):
        reason = topic.problem or (not named and unsuited(topic.type))
        reason = reason or f'nothing came in {node.seconds:.0f} s'
        unheard[name] = Choice(Listing(topic.type, 0, 0), reason=reason)
        if name in topics.listings and topic.latched:
            topics.listings[name] = topics.listings[name]._replace(latched=True)
            topics.open(name).latched = True
    return topics, {name: each for name, each in unheard.items() if name not in heard}


def _record(path: Path, seconds: float, named: list[str]) -> tuple['Listener', set[str]]:
    from apjsc_ros.harness.listener import Listener
    from apjsc_ros.nodes.runtime.node import spin

    channels: dict[str, int] = {}

    def write(topic: 'Heard', time_ns: int, data: bytes) -> None:
        if topic.name not in channels:
            definition = definition_of(load_type(topic.type)).encode()
            schema = writer.register_schema(topic.type, 'ros2msg', definition)
            channels[topic.name] = writer.register_channel(topic.name, 'cdr', schema)
        writer.add_message(channels[topic.name], time_ns, data, time_ns)

    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    with path.open('wb') as file:
        writer = Writer(file, compression=CompressionType.NONE)
        writer.start('ros2')
        try:
            node = spin(
                lambda: Listener(seconds, named, lambda kind: not unsuited(kind), write),
                Stop(),
                ['--ros-args', '--log-level', 'warn'],
            )
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        writer.finish()  # type: ignore[no-untyped-call]
    return node, set(channels)
