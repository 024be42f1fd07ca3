"""The share of time for which the base keeps the tolerance, over links with delay and loss."""

from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean

from apjsc_ros.core.flows.estimate.scorecard import WINDOW
from apjsc_ros.core.settings import PRESETS, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.workers import Runner, workers
from benchmarks import rivals
from benchmarks.packets import FURTHER, MAIN, Source
from benchmarks.table import print_table
from benchmarks.trials import (
    SAMPLES,
    SEEDS,
    SETTLING,
    Outcome,
    Run,
    averaged,
    bound_of,
    load,
    trial,
)

CUB, ODOMETRY, GYROSCOPE, JOINTS = MAIN[:4]
# A prototype's share and packets on each of PRESETS, with true clocks and tuned with hindsight.
REFERENCE = {
    CUB: ((0.985, 352), (0.985, 559), (0.985, 1631), (0.985, 1790)),
    ODOMETRY: ((0.985, 466), (0.96, 535), (0.95, 1453), (0.955, 1375)),
    JOINTS: ((0.985, 1445), (0.94, 2390), (0.92, 3387), (0.965, 4176)),
}
PAPER_POLICIES = ('apjsc', 'episodic')
FURTHER_LINKS = ('lte', 'radio')
CLOCK_SEEDS, RAMP_RATE = range(10), 25


def run(recordings: Path) -> None:
    if missing := sorted(
        {s.file for s in (*REFERENCE, *FURTHER) if not (recordings / s.file).exists()}
    ):
        print(f'Skipped: needs {", ".join(missing)}')
        return
    print(
        f'The first {SAMPLES:,} samples go through `Sender` and `Receiver`, on clocks an hour '
        "apart, with the receiver's own feedback on the same lossy link. A cell has the share of "
        f'input instants after the first {SETTLING} s at which the estimate is within the '
        f'tolerance, and the packets, as means of {len(SEEDS)} seeds.\n'
    )
    print_table(
        ['Link', 'Loss', 'Delay (ms)', 'Jitter (ms)'],
        ([k, f'{p:.0%}', f'{d * 1000:g}', f'{j * 1000:g}'] for k, (p, d, j) in PRESETS.items()),
    )
    with workers(lambda *_: None) as runner:
        for table in (_against_reference, _unpredictable, _paper_policies, _clock_map, _further):
            table(runner, recordings)


def _against_reference(runner: Runner, folder: Path) -> None:
    print(
        "The reference's figures are given, not measured here. Dead reckoning's threshold and the "
        "throttle's period are tuned in each cell to send about as many packets as `bounded`.\n"
    )
    cells = list(product(REFERENCE, PRESETS))
    given = [Outcome(*figures) for row in REFERENCE.values() for figures in row]
    measured = runner('cells', _cell, [(folder, *cell) for cell in cells])
    rows, ratios, short = [], [], []
    for (source, link), reference, (ours, *others) in zip(cells, given, measured):
        ratios.append(ours.packets / reference.packets)
        rows.append([source.name, link, f'**{ours}**', reference, f'{ratios[-1]:.2f}', *others])
        if ours.share < reference.share:
            short.append(f'{source.name} on {link} ({ours.share:.2%})')
    header = ['Case', 'Link', '`bounded`', 'Reference (given)', 'Packet ratio']
    print_table([*header, 'Dead reckoning (better order)', 'Throttle with hold'], rows)
    print(
        f'Geometric mean of the packet ratio: {geometric_mean(ratios):.2f}. '
        f"{len(cells) - len(short)} of {len(cells)} cells reach the reference's share"
        + (f'; not {", ".join(short)}.\n' if short else '.\n')
    )


def _cell(folder: Path, source: Source, link: str) -> tuple[Outcome, str, Outcome]:
    case = load(folder, source), source.tolerance, link
    ours = averaged(*case)
    reckoned, order = rivals.dead_reckoning(*case, ours.packets)
    return ours, f'{reckoned} ({order})', rivals.throttle(*case, ours.packets)


def _unpredictable(runner: Runner, folder: Path) -> None:
    print(
        f'The {GYROSCOPE.name} at {GYROSCOPE.tolerance} on lte. What the sender reports at the end '
        f'stands beside what is observed in the last {WINDOW / SECOND:g} s.\n'
    )
    header = ['Seed', 'Packets, perfect link', 'lte', 'Ratio', 'Share, reported', 'observed']
    rows = runner('gyroscope', _gyroscope, [(folder, seed) for seed in SEEDS])
    print_table([*header, 'Error bound, reported', 'observed', 'Cause, reported'], rows)


def _gyroscope(folder: Path, seed: int) -> list[object]:
    settings = Settings(policy='bounded', tolerance=GYROSCOPE.tolerance)
    perfect, lte = (Run(load(folder, GYROSCOPE), settings, link, seed) for link in (None, 'lte'))
    said, seen = lte.reported, lte.since(lte.errors[-1][0] - WINDOW / SECOND)
    assert said is not None, 'the sender reports nothing'
    return [
        seed,
        perfect.transmissions,
        lte.transmissions,
        f'{lte.transmissions / perfect.transmissions:.2f}',
        f'{said.share:.1%}',
        f'{fmean(error <= 1 for error in seen):.1%}',
        f'{said.bound * GYROSCOPE.tolerance:.3f}',
        f'{bound_of(seen, settings.confidence) * GYROSCOPE.tolerance:.3f}',
        said.cause.value,
    ]


def _paper_policies(runner: Runner, folder: Path) -> None:
    print(
        f"The paper's policies on the {CUB.name}: packets, and in brackets 2/p_s times those on "
        'a perfect link.\n'
    )
    rows = runner('paper', _paper_policy, [(folder, policy) for policy in PAPER_POLICIES])
    print_table(['Policy', 'Perfect link', *PRESETS], rows)


def _paper_policy(folder: Path, policy: str) -> list[str]:
    case = load(folder, CUB), CUB.tolerance
    perfect = trial(*case, None, SEEDS[0], policy=policy).packets
    cells = (
        f'{averaged(*case, link, policy=policy).packets:,.0f} ({2 * perfect / (1 - loss):,.0f})'
        for link, (loss, _, _) in PRESETS.items()
    )
    return [f'`{policy}`', f'{perfect:,}', *cells]


def _clock_map(runner: Runner, folder: Path) -> None:
    print(
        f'The error of the clock map after {SETTLING} s, seen through a ramp at {RAMP_RATE} Hz, '
        f'over {len(CLOCK_SEEDS)} seeds.\n'
    )
    rows = runner('clocks', _clock_errors, [(link,) for link in PRESETS])
    print_table(['Link', 'Mean (ms)', 'Worst (ms)'], rows)


def _clock_errors(link: str) -> list[str]:
    """The signal is the time and the tolerance a millisecond, so errors are in milliseconds."""
    settings, layout = Settings(policy='dead_reckoning', order=1, tolerance=1e-3), Layout(('t',))
    stamps = range(0, SETTLING * SECOND + 1, SECOND // RAMP_RATE)
    ramp = [Sample(stamp_ns, layout, [stamp_ns / SECOND]) for stamp_ns in stamps]
    errors = [Run(ramp, settings, link, seed).errors[-1][1] for seed in CLOCK_SEEDS]
    return [link, f'{fmean(errors):.2f}', f'{max(errors):.2f}']


def _further(runner: Runner, folder: Path) -> None:
    print('`bounded` on signals that it was not tuned on for these links, with one seed:\n')
    header = [text for link in FURTHER_LINKS for text in (link, f'{link}, `channel_aware: false`')]
    rows = runner('further', _with_and_without, [(folder, source) for source in FURTHER])
    print_table(['Case', *header], rows)


def _with_and_without(folder: Path, source: Source) -> list[object]:
    cells = (
        trial(load(folder, source), source.tolerance, link, SEEDS[0], channel_aware=aware)
        for link, aware in product(FURTHER_LINKS, (True, False))
    )
    return [source.name, *cells]
