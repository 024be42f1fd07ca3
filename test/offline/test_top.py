"""What ``apjsc top`` makes of reports. test/nodes/test_top.py runs it beside real nodes."""

import json
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.cli.terminal import print_json
from apjsc_ros.cli.top.board import OK, STALE, WARN, Board, Status
from apjsc_ros.cli.top.screen import lines
from apjsc_ros.cli.top.text import inert, width

LINK = {'bytes_per_second': '1234', 'loss': '0.021', 'delay': '0.05', 'protection': 'encrypted'}
STREAM = {'tolerance': '0.02', 'error_bound': '0.0151', 'share_kept': '0.992'}
REASON = 'the base is within the tolerance 61.2% of the time: the link loses packets'


def status(name, values, level=OK, message='fine', node='/base'):
    return Status(node, f'{node}: {name}', level, message, values)


def fleet(count, ailing=()):
    report = [status('link', {'robots': str(count)})]
    for number in range(count):
        robot, verdict = f'/robot{number}', (WARN, REASON) * (number in ailing)
        report += [
            status(f'link {robot}', LINK),
            status(f'{robot}/odom', {'robot': robot, **STREAM}, *verdict),
            status(f'{robot}/map', {'robot': robot, 'delivery': 'latest'}),
        ]
    board = Board()
    board.take(report, 0)
    return board


def test_a_robot_shows_only_what_was_measured():
    assert lines(fleet(1).view(1)) == [
        'Links: 1 OK.  Streams: 2 OK.',
        '',
        '       robot      B/s  delay  loss  protection  streams',
        'OK     /robot0  1,234  50 ms    2%  encrypted       2/2',
        '',
        '       stream        asked   kept    within',
        'OK     /robot0/odom  0.02    0.0151   99.2%',
        'OK     /robot0/map   latest',
        '',
        '       status',
        'OK     /base: link  fine; robots 1',
    ]


def test_200_robots_fit_a_small_terminal_with_the_ailing_first():
    view = fleet(200, ailing=[137]).view(1)
    screen = lines(view, 79, 24)
    assert len(screen) == 24 and max(map(len, screen)) <= 79
    assert screen[0] == 'Links: 200 OK.  Streams: 1 WARN, 399 OK.'
    assert [line.split()[1] for line in screen[3:6]] == ['/robot137', '/robot0', '/robot1']
    text = '\n'.join(screen)
    assert re.search(rf'within\nWARN +/robot137/odom .*\n +{REASON[:60]}', text)
    hidden = sum(int(count) for count in re.findall(r'and (\d+) more: \1 OK', text))
    assert hidden + text.count('/robot') == 600
    assert '\n'.join(lines(view)).count('/robot') == 600


@pytest.mark.parametrize(
    ('names', 'robots', 'streams'), [(['robot1'], 11, 22), (['*/robot1'], 1, 2), (['odom'], 20, 20)]
)
def test_names_choose_robots_and_streams(names, robots, streams):
    view = fleet(20).view(1, names)
    assert (len(view.robots), sum(len(each.streams) for each in view.robots)) == (robots, streams)


def test_a_silent_node_shows_no_old_figures_and_is_forgotten():
    board = fleet(1)
    (robot,) = board.view(10).robots
    assert (robot.link.level, robot.link.values, robot.streams) == (STALE, {}, [])
    assert board.view(100) == ([], [])


def test_unknown_statuses_of_our_nodes_are_shown_and_other_nodes_are_not():
    board, node = Board(), '/rover/sampler'
    link = status('link', {'fast_take': 'True', 'round_trip': '0.1'}, node=node)
    novel = status('winch /hook', {'turns': '3'}, 7, 'jammed', node)
    board.take([link, novel, status('link', {'speed': '1'}, node='/ethernet')], 0)
    view = board.view(0)
    assert lines(view)[-1] == 'ERROR  /rover/sampler: winch /hook  jammed; turns 3'
    (robot,) = view.plain()['robots']
    assert (robot['name'], robot['end']) == ('/rover', 'robot')
    assert robot['values'] == {'fast_take': True, 'round_trip': 0.1}


HOSTILE = ['\x1b[2J', '\x9b', '\n', '\r', '\u2028', '\u202e', 'א', '\u0301', '漢', '\x7f', '\0']
NUMBERS = ['nan', 'inf', '-inf', '1e400', '1e300', '-1', '²', '٣', '9' * 5000, '0.5', '10%']
TEXT = st.lists(st.sampled_from(HOSTILE + NUMBERS) | st.text(max_size=30), max_size=3).map(''.join)
KEYS = st.sampled_from([*LINK, *STREAM, 'error_bound_in_tolerances', 'age_of_information'])


@settings(max_examples=30)
@given(TEXT, TEXT, st.dictionaries(KEYS | TEXT, TEXT), st.integers(1, 120), st.integers(1, 30))
def test_any_text_stays_text_and_within_the_screen(name, message, values, columns, height):
    board = Board()
    report = [
        status('link', {**values, 'robots': '1'}, WARN, message),
        status(f'link {name}', values, WARN, message),
        status(f'/{name}', {**values, 'robot': name}, WARN, message),
    ]
    board.take(report, 0)
    view = board.view(0)
    screen, whole = lines(view, columns, height), lines(view)
    assert len(screen) <= height and max(map(width, screen)) <= columns
    assert len(whole) == 10
    for letter in set(''.join(screen + whole)):
        assert letter.isprintable() and not unicodedata.combining(letter)
        assert unicodedata.bidirectional(letter) not in ('R', 'AL', 'AN')
    json.dumps(view.plain())


def test_odd_text_is_spelt_out_and_json_has_it_exactly(capsys):
    text = 'Kü漢\x1b[2J\n\u202e\x7f'
    assert inert(text) == r'Kü漢\x1b[2J\n\u202e\x7f'
    print_json(Status('', text, OK, '', {'robot': '007', 'bound': 'inf'}).plain(), indent=None)
    printed = capsys.readouterr().out
    assert printed.isascii() and printed[:-1].isprintable()
    assert json.loads(printed)['name'] == text
    assert json.loads(printed)['values'] == {'robot': '007', 'bound': None}
