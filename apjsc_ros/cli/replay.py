"""Run a recording through the nodes' own sender and receiver, and show what they would save.

example: apjsc replay flight.mcap --topic /pose --tolerance 0.02 --policy bounded
"""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from apjsc_ros.cli import recordings
from apjsc_ros.cli.advice import advise
from apjsc_ros.cli.flags import add_paper_flags, add_stream_flags, setup_from_flags
from apjsc_ros.cli.one_topic import open_one
from apjsc_ros.cli.terminal import percent, print_table, printable, progress, size
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.export.formats import write_estimates
from apjsc_ros.offline.replay import Replay, replay
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.offline.trace import Trace
from apjsc_ros.sources.recording import Recording

if TYPE_CHECKING:
    from apjsc_ros.launching.streams import Setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recordings.add_recording_flags(parser)
    add_stream_flags(parser)
    section = parser.add_argument_group('output')
    section.add_argument('--json', action='store_true', help='Print one JSON object.')
    section.add_argument(
        '--output', type=Path, metavar='FILE', help='Write the estimate: .csv or .mcap.'
    )
    section.add_argument(
        '--plot', type=Path, metavar='FILE', help='Write a plot: .png, .svg or .pdf.'
    )
    add_paper_flags(parser)


def run(args: argparse.Namespace) -> int:
    recordings.find_recording(args)
    if not args.output and (setup := setup_from_flags(args)):
        return _run_together(args, setup)
    with ExitStack() as stack:
        recording, settings, channel = stack.enter_context(open_one(args))
        write = trace = None
        if args.plot:
            from apjsc_ros.offline.plots import check_plot, plot_trace

            check_plot(args.plot, recording.files)
            trace = Trace()
        if args.output:
            write = stack.enter_context(write_estimates(args.output, recording))
        outcome = replay(recording, settings, channel, write=write, trace=trace, progress=progress)
        advice = [] if args.json else advise(recording, settings, outcome)
    if trace:
        result = outcome.result
        title = (
            f'{settings.method}: {result.transmissions:,} packets for {result.samples:,} samples'
        )
        plot_trace(trace, args.plot, f'{title} of {recordings.describe(recording)}')

    recordings.print_notes('replay', recording)
    if args.json:
        report = {
            'channels': outcome.channels,
            'policy': settings.policy,
            'messages': outcome.fates and outcome.fates._asdict(),
        }
        baselines = {'everything': outcome.everything, 'selected': outcome.selected}
        costs = {name: cost._asdict() for name, cost in baselines.items()}
        recordings.print_json(recording, {**report, **recordings.figures(outcome.result), **costs})
    else:
        _print_summary(recording, settings, outcome)
        for line in advice:
            print(printable(line))
        for path in filter(None, (args.output, args.plot)):
            print(f'Wrote {path}')
    return 0


def _run_together(args: argparse.Namespace, setup: 'Setup') -> int:
    from apjsc_ros.cli import streams
    from apjsc_ros.offline.plan.rehearsal import open_stage

    with recordings.open_several(args, list(setup.streams)) as topics:
        streams.check_plot(args.plot, topics.files)
        chosen, cap = setup.streams_in(topics), setup.sampler.max_bytes_per_second
        limits = {
            'max_bytes_per_second': cap,
            'mtu': setup.sampler.mtu,
            'header_bytes': setup.header_bytes,
        }
        with open_stage(topics, chosen, setup.channel, progress) as stage:
            outcome = stage.rehearse(chosen, progress, **limits)
            report = streams.Report(topics, stage, chosen, cap, outcome)
    report.plot(args.plot)
    report.print_notes('replay')
    if args.json:
        report.print_json()
        return 0
    print(f'{printable(topics.name)}: {outcome.duration:.1f} s')
    report.print_table()
    if args.plot:
        print(f'Wrote {args.plot}')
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
    print_table(['', settings.method, *titles], rows)
    print(f'UDP is link:=udp: {overhead.UDP} header bytes a packet, and its feedback packets.')
    print(
        f'DDS is link:=ros on Fast DDS, with a relay: {overhead.DDS} header bytes a packet, '
        f'and {overhead.SERVICE_CALL} bytes an ACK.\n'
    )
    print(f'Delivered         {result.delivered:,} of {result.transmissions:,} packets')
    if outcome.fates:
        print(f'Messages          {outcome.fates}')
    elif result.delivered:
        print(f'Within tolerance  {percent(result.within_tolerance)} of the input samples')
        if result.cause != Cause.NONE.value:
            bound = f'{result.error_bound_ratio:.3g} tolerances'
            print(f'This link keeps   {bound} at {percent(settings.confidence)} of them')
            print(f'Cause             {Cause(result.cause).explanation}')
        print(f'Largest error     {result.max_error:.3g} ({result.max_error_ratio:.2f} tolerances)')
        print(
            f'Between inputs    {percent(result.within_tolerance_between)} within tolerance; '
            f'at most {result.max_error_between:.3g} ({result.max_error_between_ratio:.2f} '
            'tolerances) outside the two around it'
        )
        print(f'Mean peak error   {result.mean_peak_error:.3g} (just before a delivery)')
        print(f'RMS error         {result.rms_error:.3g}')
