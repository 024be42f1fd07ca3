"""Whatever befalls the link and its ends, the base shows only what the robot had, or is stale."""

import math
from functools import partial

from hypothesis import given, settings
from hypothesis import strategies as st

from support.rig import SECOND, ns
from support.voyage import STEP, TOLERANCE, Each, Estimated, Newest, Voyage, Weather

RETRIES = 2 * SECOND  # for which a keep-alive may wait and be repeated: a heartbeat and a quarter
RECOVERY = 90  # seconds at most; a base remembers a start for a minute
FLING = 5.0  # that a forecast may stray from a level, of which the next is 100 away


def choice(*values):
    return st.sampled_from(values)


def maker(kind, **options):
    return st.builds(partial, st.just(kind), period=choice(0.2, 2, 20), **options)


sources = st.one_of(
    maker(
        Estimated,
        policy=choice('deadband', 'bounded', 'apjsc', 'dead_reckoning'),
        item=choice('', 'a', 'b'),
        amplitude=choice(0, 1),
    ),
    maker(Newest, size=choice(0, 300, 5000), latched=st.booleans()),
    maker(Each, size=choice(0, 2000), burst=st.just(1)),
    maker(Each, size=st.just(0), burst=choice(2, 150)),
)
weathers = st.builds(
    Weather,
    loss=choice(0, 0.25, 0.6, 1),
    back_loss=choice(0, 0.25, 1),
    copies=choice(1, 2),
    jitter=choice(0, 0.2, 2),
    rate=choice(math.inf, 5000, 800),
)
mishaps = choice('', 'restart_robot', 'restart_base', 'picky_base', 'move', 'restart_robot move')
spells = st.tuples(mishaps, weathers, choice(0.1, 0.5, 2, 6))


def check_what_is_shown(voyage, source):
    _, estimate = voyage.shown(source)
    if isinstance(source, Newest) and source.stream.is_delivered:
        assert source.state[0] in (payload for *_, payload in source.taken)
    if estimate is None:
        return
    assert estimate.held in source.had
    if isinstance(source, Estimated):
        assert abs(estimate.values[0] - source.level(estimate.held)) < FLING
    if not isinstance(source, Each):  # whose last message is a record, and no state
        allowed_ns = estimate.age_ns + voyage.delay_ns + RETRIES
        assert voyage.now_ns - source.had[estimate.held] <= allowed_ns


def has_recovered(voyage, source):
    stream, (track, estimate) = source.stream, voyage.shown(source)
    if source.name == voyage.omitted:
        return stream.refused is not None and estimate is None
    if stream.refused is not None or track is None:
        return False
    if isinstance(source, Each):
        return not stream.is_busy
    if estimate is None or estimate.held != source.state:
        return False
    if isinstance(source, Newest):
        return stream.is_delivered
    return abs(estimate.values[0] - source.value) <= 2 * TOLERANCE


def check_the_record(voyage, source):
    """A base takes no message twice or out of order, and none goes missing uncounted."""
    last = {}
    for base, session, payload in source.taken:
        assert (payload,) in source.had
        assert payload > last.get((base, session), b'')
        last[base, session] = payload
    if isinstance(source, Each) and source.name != voyage.omitted:
        missing = {each for (each,) in source.written} - {each for *_, each in source.taken}
        assert len(missing) <= source.stream.lost
        assert voyage.bases > 1 or len(missing) == source.stream.lost


def sail(makers, spells, seed, limits):
    made = [
        make('/items' if make.keywords.get('item') else f'/s{n}') for n, make in enumerate(makers)
    ]
    voyage = Voyage(made, seed, **limits)
    sources = voyage.sources.values()

    def step():
        voyage.step()
        for source in sources:
            check_what_is_shown(voyage, source)

    for mishap, voyage.weather, seconds in spells:
        if mishap == 'picky_base':
            voyage.restart_base(omitted=made[0].name)
        else:
            for name in mishap.split():
                getattr(voyage, name)()
        for _ in range(ns(seconds) // STEP):
            step()

    voyage.weather, voyage.is_busy = Weather(), False
    settled_ns = voyage.now_ns + voyage.delay_ns
    for _ in range(ns(RECOVERY) // STEP):
        step()
        ailing = [source.id for source in sources if not has_recovered(voyage, source)]
        if not ailing and voyage.now_ns > settled_ns:
            break
    assert not ailing
    for source in sources:
        check_the_record(voyage, source)


@settings(max_examples=40)
@given(
    st.lists(sources, min_size=1, max_size=5),
    st.lists(spells, min_size=2, max_size=8),
    st.integers(0, 1000),
    choice({}, {'max_bytes_per_second': 6000}, {'mtu': 200}),
)
def test_the_base_shows_nothing_that_the_robot_did_not_have(makers, spells, seed, limits):
    sail(makers, spells, seed, limits)
