"""Changing a plan until the link keeps it, and saying where that fails.

All streams are tried together, since they share packets and delay each other.
"""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace

from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.plan import budget, widening
from apjsc_ros.offline.plan.choice import LATEST, Choice
from apjsc_ros.offline.plan.rehearsal import Rehearsal, Stage, open_stage
from apjsc_ros.offline.plan.throttle import datagram_size
from apjsc_ros.offline.plan.trials import Trials
from apjsc_ros.offline.replay import Progress
from apjsc_ros.offline.tolerances import show
from apjsc_ros.sources.topics import Topics

ROUNDS = 4  # of widening, each after a trial
DRIVEN = 0.3  # of its samples; a stream whose signal causes fewer packets is not dear for that
REPEATS = 2  # times its bytes, which a whole message takes where answers and repeats are needed
BUSY = 2  # messages in a heartbeat, below which heartbeats set the cost and no tolerance helps


def fit(
    topics: Topics,
    choices: Mapping[str, Choice],
    stage: Stage,
    cap: float,
    progress: Progress,
    cleanup: ExitStack,
) -> Rehearsal:
    """Change ``choices``, and return a rehearsal of them over the whole recording."""
    room = min(filter(None, (cap, stage.channel.rate)), default=0)
    if room:
        budget.slow_heartbeats(choices, room)
    contenders = budget.competing(choices)
    trials = Trials(stage, list(contenders), cap, progress)
    if room:
        budget.fit_budget(contenders, trials, room)

    def widen(rehearse: Callable[[], Rehearsal], rounds: int) -> Rehearsal:
        for _ in range(rounds):
            if not _widen(choices, wideners, rehearse(), stage):
                break
        return rehearse()

    wideners = {name: widening.Widener(each) for name, each in choices.items()}
    load = 0.0
    if room or not _is_perfect(stage.channel):
        load = trials.load(widen(lambda: trials.run(contenders), ROUNDS))
    budget.share_the_rest(choices, stage.tapes, budget.spare_of(room, load), stage.duration)
    # Excerpts may have missed the hardest part, and knew nothing of the scans.
    run = widen(lambda: trials.run_whole(choices), 1 if load else ROUNDS)
    for name in run.streams:
        _try_whole(topics, name, choices[name], run, stage, cleanup)
    run = trials.run_whole(choices)
    for name in run.streams:
        choices[name].misfit = _misfit(choices[name], name, run, stage)
    return run


def _widen(
    choices: Mapping[str, Choice],
    wideners: Mapping[str, widening.Widener],
    run: Rehearsal,
    stage: Stage,
) -> bool:
    """Say whether any tolerance has changed."""
    changed = False
    for name, each in run.streams.items():
        choice = choices[name]
        wider = wideners[name].step(each)
        if _forwarding(choice, name, run, stage) < run.rate(name):
            wider = widening.to_be_cheaper(choice, each) | wider
        choice.retune(wider)
        changed |= bool(wider)
    return changed


def _forwarding(choice: Choice, name: str, run: Rehearsal, stage: Stage) -> float:
    """Return the bytes a second of forwarding each message, or infinity if that tells nothing."""
    settings, each, listing = choice.settings, run.streams[name], choice.listing
    rate = listing.messages * each.result.samples / stage.tapes[name].samples / max(run.duration, 1)
    is_driven = each.culprits.total() > DRIVEN * each.result.samples / choice.items
    if settings is None or settings.is_whole or rate * settings.heartbeat < BUSY or not is_driven:
        return float('inf')
    copies = 1 if _is_perfect(stage.channel) else REPEATS
    return copies * rate * datagram_size(listing, len(each.channels))


def _is_perfect(channel: ChannelSettings) -> bool:
    return channel == ChannelSettings(feedback='estimator', seed=channel.seed)


def _try_whole(
    topics: Topics, name: str, choice: Choice, run: Rehearsal, stage: Stage, cleanup: ExitStack
) -> None:
    """Send whole what is dearer than its messages, if that is cheaper and hides no item."""
    listing, samples = choice.listing, run.streams[name].result.samples
    if choice.settings is None or choice.settings.is_whole or not listing.type:
        return
    is_complete = choice.items == 1 or samples == choice.items * listing.messages
    if not is_complete or run.streams[name].udp_bytes <= listing.bytes:
        return
    streams = {name: replace(LATEST, heartbeat=choice.settings.heartbeat)}
    alone = cleanup.enter_context(open_stage(topics, streams, replace(stage.channel, rate=0)))
    if alone.rehearse(streams).rate() < run.rate(name):
        choice.settings, choice.reason = streams[name], 'an estimate would cost more'
        choice.fields, stage.tapes[name] = [], alone.tapes[name]


def _misfit(choice: Choice, name: str, run: Rehearsal, stage: Stage) -> str:
    each, tolerances = run.streams[name], choice.tolerances
    stuck = [
        (miss.share, field)
        for field, miss in widening.unkept(choice, each).items()
        if widening.is_widest(choice, field)
    ]
    if stuck:
        share, field = max(stuck)
        cause = Cause(each.result.cause)
        return (
            f'does not fit this link: {field} is off by over {show(tolerances[field])} for '
            f'{share:.0%} of the time, and a wider tolerance would mean nothing'
        ) + f' ({cause.explanation})' * (cause is not Cause.NONE)
    if (whole := _forwarding(choice, name, run, stage)) < run.rate(name):
        return f'cannot be predicted: forwarding each message would take only {whole:,.0f} B/s'
    return ''
