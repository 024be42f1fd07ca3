"""What ``apjsc plan`` chooses for robots of the kinds that once misled it."""

import math
import random
from collections import Counter

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Layout, Settings
from apjsc_ros.launching.streams import read_setup
from apjsc_ros.offline.survey import Field
from apjsc_ros.offline.tolerances import as_entries, round_down, widest
from apjsc_ros.sources.formats import open_recording
from support import plans
from support.plans import by_topic, joints, run, servos, tolerances, transform, vector, write

__all__ = ['run']

ROTATION = 'transforms[{}].transform.rotation'


def frames_in(path):
    with open_recording(path) as recording:
        messages = [recording.decode(data) for _, data in recording.serialized()]
    return [each for message in messages for each in message.transforms]


def test_only_the_wheels_are_rough_in_the_plan_and_in_its_replay(run, tmp_path):
    noise = random.Random(0).gauss

    def records():
        for step in range(0, 800, 10):
            yield '/tf', step, transform(step, 'a', step / 100, step / 500)
            yield '/tf', step, transform(step, 'wheel', angle=0.3 * step + noise(0, 0.6))
            yield '/joints', step, joints(step, arm=math.sin(step / 100))
            yield '/joints', step, joints(step, left=0.3 * step + noise(0, 0.1), lift=step / 900)

    bag = write(tmp_path, records())
    report = run('plan', bag, '--json', '--output', 'plan.yaml')
    frames, angles = (tolerances(by_topic(report)[name]) for name in ('/tf', '/joints'))
    assert (frames[ROTATION.format('*')], frames[ROTATION.format('wheel')]) == (0.02, 0.5)
    assert angles.keys() == {'position', 'position[left]'}
    assert angles['position'] == 0.02 and 0.3 <= angles['position[left]'] <= 0.7
    assert not report['warnings'] and report['within_tolerance'] == 1

    run('replay', bag, '--params-file', 'plan.yaml', '--topic', '/tf', '--output', 'tf.mcap')
    turns = [e.transform.rotation for e in frames_in('tf.mcap') if e.child_frame_id == 'a']
    headings = [2 * math.atan2(each.z, each.w) for each in turns]
    assert headings == pytest.approx([step / 500 for step in range(0, 800, 10)], abs=0.02)


@given(st.dictionaries(st.text('ab_/', min_size=1, max_size=3), st.sampled_from([0.02, 0.1, 0.5])))
def test_each_frame_gets_its_own_tolerance_and_a_new_one_the_tightest(wanted):
    wanted['base_link'] = 0.02
    fields = [Field(ROTATION.format(name), ROTATION.format('*'), span=1) for name in wanted]
    entries = as_entries(fields, {ROTATION.format(name): each for name, each in wanted.items()})
    settings = Settings(fields=list(entries), tolerance=list(entries.values()))
    layout = Layout(tuple(ROTATION.format(name) + '.x' for name in [*wanted, 'new']))
    assert settings.tolerances(layout) == [*wanted.values(), 0.02]


@given(st.floats(1e-20, 1e20))
def test_the_widest_tolerance_is_a_round_number_up_to_a_fifth_of_the_range(span):
    limit = widest(Field('x', 'x', span=span), span / 100)
    assert span / 8.4 < limit == round_down(limit) <= span / 5 * (1 + 1e-9)


def test_integers_that_jitter_cost_less_than_their_messages(run, tmp_path):
    chance = random.Random(0)

    def records():
        for step in range(0, 400, 2):
            moving = [1500 + 200 * math.sin(step / 100 + n) + chance.gauss(0, 5) for n in range(7)]
            yield '/moving', step, servos(step, [*moving, step // 150])  # the last is a gear
            yield '/level', step, servos(step, [chance.randint(1495, 1505) for _ in range(8)])
            yield '/wild', step, servos(step, [chance.randint(0, 1000) for _ in range(8)])

    bag = write(tmp_path, records())
    report = run('plan', bag, '--json', '--topic', 'moving', '--topic', 'level')
    assert not report['warnings']
    for stream in report['streams']:
        assert stream['parameters']['integers'] == ['pwm'] and stream['within_tolerance'] == 1
        assert stream['bytes_per_second'] < 50 * 34  # the messages, with no headers
    limits = tolerances(by_topic(report)['/moving'])
    assert limits.pop('pwm') == 0.5 and all(15 <= each <= 30 for each in limits.values())
    (wild,) = run('plan', bag, '--json', '--topic', 'wild')['streams']
    whole = run('replay', bag, '--json', '--topic', 'wild', '--delivery', 'latest')
    assert wild['udp_bytes'] < whole['udp_bytes'] and max(tolerances(wild).values()) <= 200


def test_text_that_keeps_changing_goes_whole_where_that_is_cheaper(run, tmp_path):
    def report(step):
        status = plans.TYPES['diagnostic_msgs/msg/DiagnosticStatus']
        statuses = [status(0, f'motor {n}', f'{step + n} turns', 'drive', []) for n in range(6)]
        return plans.TYPES['diagnostic_msgs/msg/DiagnosticArray'](plans.header(step), statuses)

    bag = write(tmp_path, (('/diagnostics', step, report(step)) for step in range(0, 1000, 100)))
    (stream,) = run('plan', bag, '--json')['streams']
    assert stream['parameters']['delivery'] == 'latest'


def test_sources_that_take_turns_get_a_key(run, tmp_path):
    sides = {'left': 1, 'right': -1}
    bag = write(
        tmp_path,
        (
            ('/range', step, vector(step, sign * (2 + step / 100), side))
            for step in range(0, 300, 5)
            for side, sign in [list(sides.items())[step % 2]]
        ),
    )
    report = run('plan', bag, '--json')
    assert report['streams'][0]['parameters']['key'] == ['header.frame_id']
    assert not report['warnings'] and report['transmissions'] < 20
    assert '--key header.frame_id' in run('replay', bag, '--tolerance', 0.1)


@pytest.mark.parametrize(
    ('rival', 'sign'),
    [
        ({'x': 0.5}, 'base goes back and forth between two places'),
        ({'parent': 'map'}, 'base keeps changing its parent frame'),
        ({'lag': 20}, 'stamps of an item keep going back'),
        ({'lag': 4000}, 'stamps of an item keep going back'),
    ],
)
def test_two_publishers_of_one_frame_are_named_and_spoil_no_other(run, tmp_path, rival, sign):
    lag = rival.get('lag', 0)
    own = {key: value for key, value in rival.items() if key != 'lag'}

    def records():
        for step in range(0, 400, 5):
            yield '/tf', step, transform(step, 'base', step / 1000)
            yield '/tf', step, transform(step, 'arm', step / 500)
            if step % 15 == 0:
                yield '/tf', step + 2, transform(step + 2 - lag, 'base', **{'x': step / 1000} | own)

    bag = write(tmp_path, sorted(records(), key=lambda each: each[1]))
    (warning,) = run('plan', bag, '--json')['warnings']
    advice = run('replay', bag, '--policy', 'bounded', '--tolerance', 0.02, '--output', 'tf.mcap')
    for text in (warning, advice):
        assert sign in text and 'two publishers' in text
    assert 'Try' not in advice
    assert Counter(each.child_frame_id for each in frames_in('tf.mcap'))['arm'] == 80


def test_advice_offers_nothing_that_is_set_already(run, tmp_path):
    noise = random.Random(0).gauss
    records = (
        (topic, step, message)
        for step in range(0, 300, 2)
        for topic, message in (
            ('/tf', transform(step, 'wheel', noise(0, 0.1))),
            ('/pwm', servos(step, [1500 + noise(0, 9)] * 8)),
        )
    )
    replay = 'replay', write(tmp_path, records), '--policy', 'bounded', '--tolerance'
    tips = run(*replay, 0.02, '--topic', '/tf').partition('Try')[2]
    assert 'on transforms[wheel].transform.translation, whose noise is' in tips
    assert '--policy' not in tips and 'leaving' not in tips
    assert '--integers pwm' in run(*replay, 1, '--topic', '/pwm')
    assert '--integers' not in run(*replay, 1, '--topic', '/pwm', '--integers', 'pwm')
    for confidence, is_offered in ((0.99, True), (0.999, False)):
        text = run(*replay, 0.02, '--topic', '/tf', '--loss', 0.9, '--confidence', confidence)
        assert 'loses less' in text and ('--confidence' in text) == is_offered


def test_a_burst_is_costed_over_the_recording_and_said_not_to_fit(run, tmp_path):
    slow = [('/speed', step, vector(step, math.sin(step / 400))) for step in range(0, 2000, 20)]
    burst = [('/dive', step, vector(step, math.sin(0.6 * step))) for step in range(1000, 1050)]
    bag = write(tmp_path, sorted(slow + burst, key=lambda each: each[1]))
    link = '--preset', 'lte', '--max-bytes-per-second', 1000
    report = run('plan', bag, '--json', *link)
    streams = by_topic(report)
    assert streams['/dive']['parameters']['tolerance'] <= 2 / 5
    assert streams['/speed']['parameters']['tolerance'] == 0.02
    assert [each[:23] for each in report['warnings']] == ['/dive does not fit this']
    alone = run('plan', bag, '--json', '--topic', '/dive')
    assert alone['bytes_per_second'] == pytest.approx(alone['udp_bytes'] / 19.8)


def waves(count, seconds=10):
    """Signals of range 2 that are hard to predict, and a frame."""
    chance = random.Random(0)
    parts = [[(chance.uniform(1, 3), chance.uniform(0, 6)) for _ in 'abc'] for _ in range(count)]
    for step in range(0, 100 * seconds, 10):
        yield '/tf', step, transform(step, 'base', math.sin(step / 100))
        for index, own in enumerate(parts):
            x = sum(math.sin(rate * step / 100 + phase) for rate, phase in own) / 3
            yield f'/wave{index}', step, vector(step, x)


def test_a_budget_is_used_before_anything_is_widened_or_left_out(run, tmp_path):
    bag = write(tmp_path, waves(4))
    free = run('plan', bag, '--json')
    for share, is_whole in ((0.8, True), (0.3, False)):
        cap = round(share * free['bytes_per_second'])
        report = run('plan', bag, '--json', '--max-bytes-per-second', cap)
        assert 0.45 * cap < report['bytes_per_second'] < cap
        assert (not report['left_out']) == is_whole and '/tf' in by_topic(report)
        assert all('does not fit' in each['reason'] for each in report['left_out'])
        limits = [limit for each in report['streams'] for limit in tolerances(each).values()]
        assert 0.02 < max(limits) <= 2 / 5


def test_excerpts_of_a_long_recording_lead_to_a_plan_that_holds_for_all_of_it(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr('apjsc_ros.offline.plan.trials.SAMPLES', 100)
    monkeypatch.setattr('apjsc_ros.offline.plan.trials.SHORTEST', 4 * 10**9)
    report = run('plan', write(tmp_path, waves(1, 30)), '--json', '--preset', 'lte')
    assert report['samples'] == 600 and not report['warnings']
    assert all(each['within_tolerance'] >= 0.95 for each in report['streams'])


def test_a_slow_start_is_named_and_widens_nothing(run, tmp_path):
    frames = (
        ('/tf', step, transform(step, f'frame{index}', step / 100))
        for step in range(0, 800, 10)
        for index in range(4)
    )
    text = run('plan', write(tmp_path, frames), '--preset', 'lte', '--max-bytes-per-second', 1000)
    assert 'only if the start of the link counts: /tf' in text
    assert set(read_setup(tmp_path / 'apjsc_plan.yaml').streams['/tf'].tolerance) == {0.02}


def test_scans_and_maps_get_what_room_there_is(run, tmp_path):
    poses = [('/goal_pose', 0, vector(0, 1.0)), ('/map', 0, plans.grid(0))]
    for step in range(0, 600, 20):
        poses += [
            ('/scan', step, plans.scan(step, 600)),
            ('/cmd_vel', step, vector(step, step / 999)),
        ]
    bag = write(tmp_path, poses)

    def left_out(cap):
        report = run('plan', bag, '--json', '--max-bytes-per-second', cap, '--output', 'plan.yaml')
        assert not cap or report['bytes_per_second'] < cap
        return {each['topic']: each['reason'][:15] for each in report['left_out']}

    assert left_out(0) == left_out(2000) == {}
    assert left_out(600) == {'/scan': 'it does not fit'}

    text = (tmp_path / 'plan.yaml').read_text()
    assert not {'commands', 'accept'} & yaml.safe_load(text)['/**']['ros__parameters'].keys()
    for name in ('commands:', 'accept:'):
        text = text.replace(f'# {name}', name)
    (tmp_path / 'plan.yaml').write_text(text)
    values = yaml.safe_load(text)['/**']['ros__parameters']
    assert values['commands'] == ['cmd_vel', 'goal_pose']
    assert values['accept'] == ['/cmd_vel', '/goal_pose']
    assert read_setup(tmp_path / 'plan.yaml').streams
