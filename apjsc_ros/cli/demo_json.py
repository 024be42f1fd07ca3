"""What ``apjsc demo --json`` prints, for one stream or for several."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from apjsc_ros.cli.terminal import print_json

if TYPE_CHECKING:
    from apjsc_ros.harness.demo import DemoNode
    from apjsc_ros.harness.whole_demo import WholeDemoNode


def print_figures(
    node: 'DemoNode | WholeDemoNode',
    types: Mapping[str, str],
    arrived: Collection[str],
    seconds: float,
) -> None:
    """Errors are null where no estimate was compared."""
    tap, errors, totals = node.tap, node.total, node.tap.meter.totals
    measured = {
        'max_error': errors.largest,
        'rms_error': errors.rms,
        'within_tolerance': errors.share_within,
    }
    streams = [
        {
            'topic': name,
            'type': kind,
            'bytes_per_second': totals[name] / seconds,
            'arrived': name in arrived,
        }
        for name, kind in types.items()
    ]
    print_json(
        {
            'samples': node.samples,
            'transmissions': tap.sent.packets,
            'delivered': tap.delivered.packets,
            'bytes': tap.sent.bytes,
            'estimates': errors.count,
            **(measured if errors.count else dict.fromkeys(measured)),
            'udp_bytes': totals.total(),
            'bytes_per_second': sum(totals[name] for name in types) / seconds,
            'streams': streams,
        },
        indent=None if len(streams) == 1 else 2,  # scripts take the last line of a plain demo
    )
