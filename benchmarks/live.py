"""Does the offline figure predict the live one? apjsc on the 500 Hz chirp at 25% loss."""

import bisect
import statistics
from pathlib import Path

from geometry_msgs.msg import PointStamped
from std_msgs.msg import UInt8MultiArray

from apjsc_ros import Receiver, simulate
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import stamp_of
from apjsc_ros.nodes.links.ros import QOS, RX, TX
from apjsc_ros.sources.signals import CHIRP_SECONDS, RATE, chirp
from benchmarks.rig import bench
from benchmarks.table import print_table

TOLERANCE, LOSS, SEEDS = 0.05, 0.25, (0, 1, 2)


def run(recordings: Path) -> None:
    times = [index / RATE for index in range(round(CHIRP_SECONDS * RATE))]
    rows = []
    for seed in SEEDS:
        offline = simulate(times, list(map(chirp, times)), TOLERANCE, loss=LOSS, seed=seed)
        expected = offline.transmissions, offline.mean_peak_error, offline.mean_peak_error
        live = [f'{got:.3g} ({got / want - 1:+.1%})' for got, want in zip(_live(seed), expected)]
        rows.append([seed, expected[0], live[0], f'{expected[1]:.3g}', *live[1:]])
    header = ['Seed', 'Packets, offline', 'live', 'Mean peak error, offline', 'live']
    print_table([*header, 'live, with the latency of the nodes'], rows)


def _live(seed: int) -> tuple[int, float, float]:
    """Return the attempts, and the mean error just before a delivery, taken at two instants.

    Offline, a packet arrives at the instant of its input sample, so the first is at the last
    input before the delivery. The second is at the delivery, after both nodes' latency.
    """
    sent: list[int] = []
    delivered: list[tuple[int, bytes]] = []
    stamps: list[int] = []

    with bench() as running:
        running.inputs.subscribe(UInt8MultiArray, TX, QOS, lambda _, at: sent.append(at))
        running.inputs.subscribe(
            UInt8MultiArray, RX, QOS, lambda m, at: delivered.append((at, bytes(m.data)))
        )
        running.inputs.subscribe(
            PointStamped, 'signal', 1000, lambda m, _: stamps.append(stamp_of(m))
        )
        running.node('sampler', {'topic': 'signal', 'fields': 'point.x', 'tolerance': TOLERANCE})
        running.node('relay', {'loss': LOSS, 'seed': seed})
        running.node('estimator', {'direct': False})
        running.wait(lambda: len(running.reports) >= 4)
        player = running.node('player', {'subscribers': 2})
        running.wait(lambda: player.process.poll() is not None)

    receiver, peaks, forecast = Receiver(), [], None
    for time_ns, packet in delivered:
        receiver.receive(packet, time_ns)
        (track,) = receiver.tracks['/signal']
        if forecast is not None and forecast is not track.forecast:
            instants = stamps[bisect.bisect(stamps, time_ns) - 1], time_ns
            peaks.append(
                [abs(forecast.at(t)[0] - chirp((t - stamps[0]) / SECOND)) for t in instants]
            )
        forecast = track.forecast
    at_input, at_delivery = map(statistics.mean, zip(*peaks))
    return len(sent), at_input, at_delivery
