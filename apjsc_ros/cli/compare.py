"""Tune every policy to the same achieved error, and write a parameter file for the best."""

import argparse
import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path

from apjsc_ros.cli import recordings
from apjsc_ros.cli.flags import add_flags, from_flags
from apjsc_ros.cli.terminal import percent, print_table, size
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import Options, number, option
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.wire import overhead
from apjsc_ros.offline.compare import ORDERS, SHARE, Comparison, Entry, Trial
from apjsc_ros.offline.files import check_output, write_atomically
from apjsc_ros.offline.parameters import parameter_file, parameters
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.sources.recording import Recording


@dataclass(frozen=True, kw_only=True)
class Target(Options):
    within: float = option(
        SHARE, number(0.5, 1), 'Share of the input samples that must be within the tolerance.'
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recordings.add_recording_flags(parser)
    add_flags(parser, 'sampling', Settings, skip=['policy', 'priority', 'delivery'])
    add_flags(parser, 'link', ChannelSettings)
    add_flags(parser, 'target', Target)
    section = parser.add_argument_group('output')
    section.add_argument(
        '--json', action='store_true', help='Print one JSON object, and write only named files.'
    )
    section.add_argument(
        '--output', type=Path, metavar='FILE', help='The parameter file. Default: apjsc_best.yaml.'
    )
    section.add_argument(
        '--plot', type=Path, metavar='FILE', help='.png, .svg or .pdf. Default: apjsc_compare.png.'
    )


def run(args: argparse.Namespace) -> int:
    output, plot = args.output, args.plot
    if not args.json:
        output, plot = output or _unused('apjsc_best.yaml'), plot or _unused('apjsc_compare.png')
    with recordings.open_from_flags(args) as recording:
        settings, channel = from_flags(args, Settings), from_flags(args, ChannelSettings)
        share = from_flags(args, Target).within
        if output:
            check_output(output, recording.files)
            if output.suffix.lower() not in ('.yaml', '.yml'):
                raise InputError(f'cannot write parameters to {output}: the name must end in .yaml')
        if plot:
            from apjsc_ros.offline.plots import check_plot, plot_tradeoff

            check_plot(plot, recording.files)
        orders = ORDERS if args.order is None else [settings.order]
        progress = recordings.progress_bar(recording)
        comparison = Comparison(recording, settings, channel, share, orders, progress)
        best = comparison.entries[0].tuned
        if math.isinf(best.error):
            raise InputError(
                f'every policy leaves over {100 * (1 - share):g}% of the samples with no estimate '
                'on this link; lower --loss, --delay or --within'
            )
        if not best.meets:
            recording.warn(
                f'no policy keeps {100 * share:g}% of the samples within the tolerance on this '
                'link, so the best is the one that comes nearest; --within asks for fewer'
            )
        if output:
            with write_atomically(output) as draft:
                draft.write_text(parameter_file(recording.topic, best.settings), encoding='utf-8')
        if plot:
            measure = 'largest error' if share == 1 else f'error at percentile {100 * share:g}'
            title = recordings.describe(recording)
            plot_tradeoff(comparison.curves(), plot, title, measure, best.result.samples)

    recordings.print_notes('compare', recording)
    if args.json:
        policies = [_as_json(recording, entry) for entry in comparison.entries]
        recordings.print_json(recording, {'within': share, 'policies': policies})
    else:
        _print_table(recording, comparison.entries, share)
        print(f'Best: {comparison.entries[0].label}. Wrote {output} and {plot}')
    return 0


def _unused(name: str) -> Path:
    """A file that the user did not name is never replaced, as they may have edited it."""
    path = Path(name)
    numbered = (path.with_stem(f'{path.stem}_{number}') for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))


def _as_json(recording: Recording, entry: Entry) -> dict[str, object]:
    def run(trial: Trial) -> dict[str, object]:
        figures = recordings.figures(trial.result) | {'within_tolerance': trial.within}
        figures |= {'max_error_ratio': trial.largest, 'achieved_error': trial.error}
        return {'parameters': parameters(recording.topic, trial.settings), **figures}

    return {'label': entry.label, 'as_given': run(entry.trials[0]), 'tuned': run(entry.tuned)}


def _print_table(recording: Recording, entries: list[Entry], share: float) -> None:
    def row(entry: Entry) -> list[str]:
        given, tuned = entry.trials[0], entry.tuned
        return [
            entry.label,
            f'{given.result.transmissions:,}',
            percent(given.within),
            _setting(tuned),
            f'{tuned.result.transmissions:,}',
            size(cost_of_run(tuned.result).udp_bytes),
            ('' if tuned.meets else '! ') + f'{tuned.error:.2f}',
            f'{tuned.largest:.2f}',
        ]

    recordings.print_heading(recording, entries[0].tuned.result)
    tuned_titles = ['at equal error:\nsetting', 'packets', 'over UDP', 'error', 'largest']
    print_table(['policy', 'as given:\npackets', 'within', *tuned_titles], map(row, entries))
    print(f'Errors are in tolerances; {100 * share:g}% of the input samples are within "error".')
    print(f'UDP is link:=udp: {overhead.UDP} header bytes a packet, and its feedback packets.')
    if not all(entry.tuned.meets for entry in entries):
        print('! marks a policy that missed the target with every setting that was tried.')


def _setting(trial: Trial) -> str:
    if trial.settings.policy == 'uniform':
        return f'period {trial.settings.period:g}'
    return f'tolerance × {trial.scale:.2g}' if trial.scale != 1 else 'as given'
