"""CPU of the sampler and the estimator, each beside a bare rclpy node in the same run."""

import math
import time
from functools import cache
from pathlib import Path

import numpy as np
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu
from std_msgs.msg import UInt8MultiArray

from apjsc_ros import Receiver, simulate
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.links.ros import QOS, TX
from benchmarks.rig import ACTOR, Bench, bench, cpu_seconds
from benchmarks.table import print_table

IMU = 'sensor_msgs/msg/Imu'
RATE, CONTROL_RATE = 1000, 500
WARM_UP, SECONDS = 4, 20
LOOPBACK = {'delay': 0.002, 'jitter': 0.002}  # about what the nodes see, latency included
SHARE_SENT = 1 / 20


def run(recordings: Path) -> None:
    cases = [('apjsc', True), ('bounded', True), ('apjsc', False)]
    header = ['Sampler', 'Sent', 'µs a message', 'Empty callback', 'Ratio', 'Missed', 'Kept']
    latency = 'µs from input to packet: median, 99%'
    print_table([*header, latency], (_sampler(policy, fast) for policy, fast in cases))
    header = [
        'Estimator',
        'Published a second',
        'Bare timer',
        'Share of a core',
        'Bare timer',
        'Ratio',
    ]
    print_table(header, [_estimator()])


def motion(times: np.ndarray) -> np.ndarray:
    """An attitude, turn rates and accelerations that all move, with a little noise."""
    generator = np.random.default_rng(0)
    hertz, phases = generator.uniform(1, 5, (2, 9)), generator.uniform(0, 6, (2, 9))
    waves = sum(np.sin(2 * math.pi * f * times[:, None] + p) for f, p in zip(hertz, phases))
    waves = waves + generator.normal(0, 1e-4, waves.shape)
    attitude = np.column_stack([0.1 * waves[:, :3], np.ones(len(times))])
    return np.column_stack([attitude / np.linalg.norm(attitude, axis=1)[:, None], waves[:, 3:]])


@cache
def _tolerance(policy: str) -> float:
    """Find, offline, the tolerance at which the policy sends one sample in twenty."""
    times, low, high = np.arange((WARM_UP + SECONDS // 2) * RATE) / RATE, 1e-3, 0.3
    for _ in range(7):
        middle = math.sqrt(low * high)
        sent = simulate(times, motion(times), middle, rotations=[0], policy=policy, **LOOPBACK).sent
        low, high = (middle, high) if sent[WARM_UP * RATE :].mean() > SHARE_SENT else (low, middle)
    return middle


def _messages() -> list[bytes]:
    """Serialise in advance, all but the stamp, so that publishing takes little from the rest."""
    messages = []
    for row in motion(np.arange((WARM_UP + SECONDS) * RATE) / RATE).tolist():
        imu = Imu()
        imu.header.frame_id = 'imu_link'
        attitude, turn, push = imu.orientation, imu.angular_velocity, imu.linear_acceleration
        attitude.x, attitude.y, attitude.z, attitude.w = row[:4]
        turn.x, turn.y, turn.z, push.x, push.y, push.z = row[4:]
        imu.orientation_covariance[::4] = imu.angular_velocity_covariance[::4] = 0.01
        messages.append(serialize_message(imu))
    return messages


def _play(running: Bench, subscribers: int, children: list) -> tuple[list[float], dict[int, int]]:
    """Return each child's CPU seconds after the warm-up, and when each stamp was published."""
    publisher, messages = running.probe.create_publisher(Imu, 'imu', 1000), _messages()
    running.wait(lambda: publisher.get_subscription_count() >= subscribers and running.reports)
    running.serve(2)
    start_ns, published = time.time_ns(), {}
    for index, data in enumerate(messages):
        if index == WARM_UP * RATE:
            before = list(map(cpu_seconds, children))
        stamp_ns = start_ns + index * SECOND // RATE
        time.sleep(max(0, stamp_ns - time.time_ns()) / SECOND)
        stamp = b''.join(part.to_bytes(4, 'little') for part in divmod(stamp_ns, SECOND))
        published[stamp_ns] = time.time_ns()
        publisher.publish(data[:4] + stamp + data[12:])
        if index % 10 == 5:
            running.inputs.serve(0)
    return [cpu_seconds(child) - then for child, then in zip(children, before)], published


def _sampler(policy: str, fast: bool) -> list[object]:
    settings = {
        'topic': 'imu',
        'policy': policy,
        'tolerance': _tolerance(policy),
        'fast_take': fast,
    }
    packets: list[tuple[int, bytes]] = []
    with bench() as running:
        running.inputs.subscribe(
            UInt8MultiArray, TX, QOS, lambda m, at: packets.append((at, bytes(m.data)))
        )
        running.node('relay')
        children = [running.node('sampler', settings), running.run([*ACTOR, 'empty', IMU, 'imu'])]
        (ours, bare), published = _play(running, 2, children)
        running.serve(2.5)
        report = running.reports['/apjsc_sampler: /imu']

    receiver, first_sent, start_ns, period_ns = Receiver(), {}, min(published), SECOND // RATE
    for sent_ns, packet in packets:
        receiver.receive(packet, sent_ns)
        origin_ns = receiver.tracks['/imu'][-1].forecast.origin_ns
        stamp_ns = start_ns + round((origin_ns - start_ns) / period_ns) * period_ns
        # Repeats, and the last value once the input has stopped, come from a timer.
        if start_ns + WARM_UP * SECOND <= stamp_ns < max(published):
            first_sent.setdefault(stamp_ns, sent_ns)
    delays = [(sent_ns - published[stamp_ns]) / 1000 for stamp_ns, sent_ns in first_sent.items()]
    count = SECONDS * RATE
    return [
        f'`{policy}`' + ('' if fast else ', `fast_take` off'),
        f'1 in {count / len(delays):.0f}',
        f'{ours / count * 1e6:.0f}',
        f'{bare / count * 1e6:.0f}',
        f'**{ours / bare:.2f}**',
        len(published) - int(report['samples']) + int(report.get('skipped: backlog', 0)),
        f'{float(report["share_kept"]):.1%}',
        ', '.join(f'{delay:.0f}' for delay in np.percentile(delays, [50, 99])),
    ]


def _estimator() -> list[object]:
    """Both publishers have a subscriber. The estimator also reads 50 packets a second."""
    published_at: tuple[list[int], list[int]] = [], []
    with bench() as running:
        for topic, times in zip(('imu/estimate', 'bare'), published_at):
            running.inputs.subscribe(Imu, topic, QOS, lambda _, at, t=times: t.append(at), raw=True)
        running.node('sampler', {'topic': 'imu', 'tolerance': _tolerance('apjsc')})
        running.node('relay')
        children = [
            running.node('estimator', {'rate': CONTROL_RATE, 'direct': False}),
            running.run([*ACTOR, 'timer', IMU, 'bare', str(CONTROL_RATE)]),
        ]
        (ours, bare), published = _play(running, 1, children)
    start_ns = min(published) + WARM_UP * SECOND
    rates = (f'{sum(at >= start_ns for at in times) / SECONDS:.0f}' for times in published_at)
    shares = (f'{seconds / SECONDS:.1%}' for seconds in (ours, bare))
    return [f'Imu at {CONTROL_RATE} Hz', *rates, *shares, f'**{ours / bare:.2f}**']
