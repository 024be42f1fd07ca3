"""Run a recording through the nodes' own sender and receiver, and show what they would save."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from apjsc_ros.cli import recordings
from apjsc_ros.cli.flags import add_flags, from_flags
from apjsc_ros.cli.terminal import percent, print_table, printable, size
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.export.formats import write_estimates
from apjsc_ros.offline.replay import Replay, replay
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.offline.trace import Trace
from apjsc_ros.sources.recording import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recordings.add_recording_flags(parser)
    add_flags(parser, 'sampling', Settings, skip=['priority'])
    add_flags(parser, 'link', ChannelSettings)
    section = parser.add_argument_group('output')
    section.add_argument('--json', action='store_true', help='Print one JSON object.')
    section.add_argument(
        '--output', type=Path, metavar='FILE', help='Write the estimate: .csv or .mcap.'
    )
    section.add_argument(
        '--plot', type=Path, metavar='FILE', help='Write a plot: .png, .svg or .pdf.'
    )


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        recording = stack.enter_context(recordings.open_from_flags(args))
        settings, channel = from_flags(args, Settings), from_flags(args, ChannelSettings)
        write = trace = None
        if args.plot:
            from apjsc_ros.offline.plots import check_plot, plot_trace

            check_plot(args.plot, recording.files)
            trace = Trace()
        if args.output:
            write = stack.enter_context(write_estimates(args.output, recording))
        progress = recordings.progress_bar(recording)
        outcome = replay(recording, settings, channel, write=write, trace=trace, progress=progress)
    if trace:
        result = outcome.result
        title = (
            f'{settings.policy}: {result.transmissions:,} packets for {result.samples:,} samples'
        )
        plot_trace(trace, args.plot, f'{title} of {recordings.describe(recording)}')

    recordings.print_notes('replay', recording)
    if args.json:
        report = {'channels': outcome.channels, 'policy': settings.policy}
        baselines = {'everything': outcome.everything, 'selected': outcome.selected}
        costs = {name: cost._asdict() for name, cost in baselines.items()}
        recordings.print_json(recording, {**report, **recordings.figures(outcome.result), **costs})
    else:
        _print_summary(recording, settings, outcome)
        for path in filter(None, (args.output, args.plot)):
            print(f'Wrote {path}')
    return 0


def _print_summary(recording: Recording, settings: Settings, outcome: Replay) -> None:
    result, channels = outcome.result, outcome.channels
    shown = ', '.join(channels[:4]) + (f' and {len(channels) - 4} more' if channels[4:] else '')
    recordings.print_heading(recording, result)
    print(f'Channels: {printable(shown) or "none"}')

    baselines = {'every message': outcome.everything} if recording.type else {}
    if not recording.type or (channels and outcome.selected.bytes < outcome.everything.bytes):
        baselines['its channels only' if recording.type else 'every row'] = outcome.selected
    labels = ('packets', 'bytes, no headers', 'bytes over UDP', 'bytes over DDS')
    rows = []
    for index, (label, ours) in enumerate(zip(labels, cost_of_run(result))):
        show = size if index else '{:,}'.format
        rows.append([label, show(ours)])
        for cost in baselines.values():
            rows[-1] += [show(cost[index]), percent(1 - ours / cost[index])]
    titles = [title for baseline in baselines for title in (baseline, 'saving')]
    print_table(['', settings.policy, *titles], rows)
    print(f'UDP is link:=udp: {overhead.UDP} header bytes a packet, and its feedback packets.')
    print(
        f'DDS is link:=ros on Fast DDS, with a relay: {overhead.DDS} header bytes a packet, '
        f'and {overhead.SERVICE_CALL} bytes an ACK.\n'
    )
    print(f'Delivered         {result.delivered:,} of {result.transmissions:,} packets')
    if result.delivered:
        print(f'Within tolerance  {percent(result.within_tolerance)} of the input samples')
        if result.cause != Cause.NONE.value:
            bound = f'{result.error_bound_ratio:.3g} tolerances'
            print(f'This link keeps   {bound} at {percent(settings.confidence)} of them')
            print(f'Cause             {Cause(result.cause).explanation}')
        print(f'Largest error     {result.max_error:.3g} ({result.max_error_ratio:.2f} tolerances)')
        print(f'Mean peak error   {result.mean_peak_error:.3g} (just before a delivery)')
        print(f'RMS error         {result.rms_error:.3g}')
