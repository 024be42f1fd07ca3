"""Tune every policy to the same achieved error, and write a parameter file for the best.

example: apjsc compare flight.mcap --topic /pose --tolerance 0.02 --preset lte
"""

import argparse
import math
from contextlib import ExitStack
from dataclasses import dataclass

from apjsc_ros.cli import recordings
from apjsc_ros.cli.flags import add_flags, add_paper_flags, add_stream_flags, from_flags
from apjsc_ros.cli.one_topic import open_one
from apjsc_ros.cli.terminal import percent, print_table, progress, size
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import Options, number, option
from apjsc_ros.core.wire import overhead
from apjsc_ros.offline.compare import ORDERS, SHARE, Comparison, Contest, Entry, Trial
from apjsc_ros.offline.files import check_parameter_file, write_atomically
from apjsc_ros.offline.parameters import parameter_file, parameters
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.offline.tape import LONG, record_tapes
from apjsc_ros.offline.workers import every_core
from apjsc_ros.sources.recording import Recording

FILES = 'apjsc_best.yaml', 'apjsc_compare.png'


@dataclass(frozen=True, kw_only=True)
class Target(Options):
    within: float = option(
        SHARE, number(0.5, 1), 'Share of the input samples that must be within the tolerance.'
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recordings.add_recording_flags(parser)
    add_stream_flags(parser)
    add_flags(parser, 'target', Target)
    recordings.add_output_flags(parser, *FILES)
    add_paper_flags(parser)


def run(args: argparse.Namespace) -> int:
    recordings.find_recording(args)
    output, plot = recordings.outputs(args, *FILES)
    with open_one(args) as (recording, settings, channel), ExitStack() as stack:
        if settings.is_whole:
            raise InputError(
                f'delivery {settings.delivery} has no policy, so there is nothing to compare; '
                'try --delivery estimate'
            )
        if args.policy:
            recording.warn('every policy is tried, so --policy changes nothing')
        share = from_flags(args, Target).within
        if output:
            check_parameter_file(output, recording.files)
        if plot:
            from apjsc_ros.offline.plots import check_plot, plot_tradeoff

            check_plot(plot, recording.files)
        orders = ORDERS if args.order is None else [settings.order]
        (tape,) = stack.enter_context(
            record_tapes({recording.topic: (recording, settings)}, progress)
        ).values()
        contest = Contest(tape, recording.topic, settings, channel, share)
        comparison = Comparison(
            contest, orders, progress, stack.enter_context(every_core(tape.samples > LONG))
        )
        best = comparison.entries[0].tuned
        if math.isinf(best.error):
            raise InputError(
                f'every policy leaves over {100 * (1 - share):g}% of the samples with no estimate '
                'on this link; lower --loss, --delay or --within, or raise --link-rate'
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


def _as_json(recording: Recording, entry: Entry) -> dict[str, object]:
    def run(trial: Trial) -> dict[str, object]:
        figures = recordings.figures(trial.result) | {'within_tolerance': trial.within}
        figures |= {'max_error_ratio': trial.largest, 'achieved_error': trial.error}
        return {'parameters': parameters(recording.topic, trial.settings), **figures}

    return {
        'label': entry.label,
        'as_given': run(entry.trials[0]),
        'tuned': run(entry.tuned),
        'beaten': entry.beaten,
    }


def _print_table(recording: Recording, entries: list[Entry], share: float) -> None:
    def row(entry: Entry) -> list[str]:
        given, tuned = entry.trials[0], entry.tuned
        return [
            entry.label,
            f'{given.result.transmissions:,}',
            percent(given.within),
            'beaten' if entry.beaten else _setting(tuned),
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
    if any(entry.beaten for entry in entries):
        print(
            'A beaten one was not tuned further: it misses by too much to catch up with the best.'
        )


def _setting(trial: Trial) -> str:
    if trial.settings.policy == 'uniform':
        return f'period {trial.settings.period:g}'
    return f'tolerance × {trial.scale:.2g}' if trial.scale != 1 else 'as given'
