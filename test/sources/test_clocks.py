"""Recordings whose stamps or log times are on several clocks."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from apjsc_ros.cli.main import main
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.sources.clocks import LogClock
from support.recordings import EPOCH, STEP, pose, write_ros2

BOOT = 900 * SECOND
STEPS = range(0, 400, 10)
CLOCKS = {
    '/unix': lambda step: EPOCH,
    '/boot': lambda step: BOOT,
    '/set': lambda step: BOOT if step < 200 else EPOCH,
    '/both': lambda step: BOOT if step % 20 else EPOCH,
}


@pytest.fixture
def plan(capsys):
    def run(*words):
        assert main(['plan', '--json', *map(str, words)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def records(topics, logged):
    for step in STEPS:
        for topic in topics:
            stamp = CLOCKS[topic](step) + step * STEP
            message = pose(step, stamp)
            message.pose.position.z = 0.0
            yield topic, stamp if logged == 'stamps' else EPOCH + step * STEP, message


@pytest.mark.parametrize(
    ('topics', 'logged'),
    [(CLOCKS, 'arrival'), (['/unix', '/boot'], 'stamps'), (['/set'], 'stamps')],
)
def test_a_bag_lasts_as_long_as_it_was_recorded(plan, tmp_path, topics, logged):
    report = plan(write_ros2(tmp_path / 'bag', records(topics, logged)))
    assert report['duration'] == pytest.approx(3.9, abs=0.11)
    assert [each['within_tolerance'] for each in report['streams']] == [1] * len(topics)
    assert any('log times jump' in each for each in report['warnings']) == (logged == 'stamps')


def test_so_does_a_tlog(plan, tmp_path):
    link, file = mavlink.MAVLink(None), tmp_path / 'flight.tlog'
    with file.open('wb') as log:
        for step in STEPS:
            boot, unix, late = (CLOCKS[n](step) + step * STEP for n in ('/boot', '/unix', '/set'))
            for message in (
                link.attitude_encode(boot // 10**6, step / 1000, 0, 0, 0, 0, 0),
                link.vibration_encode(late // 1000, step, 0, 0, 0, 0, 0),
                link.vfr_hud_encode(step, 0, 0, 0, 0, 0),
            ):
                log.write((unix // 1000).to_bytes(8, 'big') + message.pack(link))
    report = plan(file, *(f'--topic={name}' for name in ('ATTITUDE', 'VIBRATION', 'VFR_HUD')))
    assert report['duration'] == pytest.approx(3.9, abs=0.01)


@given(st.lists(st.sampled_from([0, -BOOT, -EPOCH + BOOT, 60 * SECOND]), min_size=1))
def test_times_advance_with_the_log_however_the_stamps_are_set(offsets):
    clock, logged = LogClock(Timebase()), [EPOCH + n * STEP for n in range(len(offsets))]
    stamps = (clock.timebase.place(at + offset, at) for at, offset in zip(logged, offsets))
    times = [clock.place(stamp, at) for stamp, at in zip(stamps, logged)]
    assert times == logged
