"""Commands through real nodes. A key's name, or a remapping, keeps the two ends' topics apart."""

import json
import select
import signal
import socket
import subprocess
import sys
import time

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from rcl_interfaces.srv import ListParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from apjsc_ros.core.ends.commander import Commander
from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.wire.description import Order
from apjsc_ros.messages.types import type_hash
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN
from benchmarks.radio import Modems, Radio
from support.live import free_port, point
from support.remote import Remote, publisher, report

LATCHED = QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def texts(messages):
    return [message.data for message in messages]


def velocity(x):
    message = Twist()
    message.linear.x = float(x)
    return message


def test_a_keyed_robot_behind_a_lossy_nat_takes_what_it_accepts(live, tmp_path):
    with Remote(live, tmp_path, 'radio') as remote:
        hasty = {'soon__type': 'std_msgs/String', 'soon__lifespan': 0.05}
        base = remote.base(
            commands=['goal', 'say', 'launch', 'soon'], frame_prefix='{robot}/', **hasty
        )
        robot = remote.robot(accept=['/goal', f'{live.space}/s*'])
        remote.robot(key='drone', accept=['*'], namespace='/drone')
        heard, goals = live.watch('say', String), live.watch('goal', PoseStamped)
        launches, astray = live.watch('launch', String), live.watch('drone/say', String)

        say, words = publisher(live, String, remote.name('say')), list('aabbbc') * 4
        for word in words:
            say.publish(String(data=word))
        goal = PoseStamped()
        goal.header.frame_id = 'rover/odom'
        publisher(live, PoseStamped, remote.name('goal')).publish(goal)
        publisher(live, String, remote.name('launch')).publish(String(data='now'))

        live.wait(lambda: goals and len(heard) >= len(words))
        assert goals[0].header.frame_id == 'odom'
        said = report(live, 'estimator', remote.name('say'), lambda each: not each['pending'])
        assert (said['sent'], said['expired'], said['level']) == (len(words), 0, OK)
        report(live, 'estimator', remote.name('soon'), lambda r: 'round trip' in r['message'])
        refused = report(live, 'estimator', remote.name('launch'), lambda r: r['level'] == WARN)
        assert 'accept does not list it' in refused['message']
        assert report(live, 'rover', f'{live.space}/launch (from the base)')['refused'] >= 1
        live.wait(lambda: all('accept does not list it' in each.output for each in (base, robot)))
        assert (texts(heard), len(goals), launches, astray) == (words, 1, [], [])


def test_nothing_late_or_stored_moves_the_robot(live, tmp_path):
    with Remote(live, tmp_path) as remote:
        stored = live.probe.create_publisher(String, remote.name('say'), LATCHED)
        stored.publish(String(data='old'))
        base = remote.base(commands=['cmd_vel', 'say'])
        robot = remote.robot(accept=['cmd_vel', 'say'], fast_take=False)
        moves, heard = live.watch('cmd_vel', Twist), live.watch('say', String)
        drive = publisher(live, Twist, remote.name('cmd_vel'))
        live.wait(lambda: drive.publish(velocity(1)) or moves)

        robot.process.send_signal(signal.SIGSTOP)  # its socket holds what comes meanwhile
        try:
            drive.publish(velocity(2))
            waiting = report(live, 'estimator', remote.name('cmd_vel'), lambda r: r['expired'])
            report(live, 'estimator', remote.name('cmd_vel'), lambda r: not r['pending'])
        finally:
            robot.process.send_signal(signal.SIGCONT)
        assert waiting['lifespan'] == 0.5 and 'expired' in base.output
        report(live, 'rover', f'{live.space}/cmd_vel (from the base)', lambda r: r['expired'])
        base.process.send_signal(signal.SIGSTOP)  # and here DDS holds it
        try:
            report(live, 'rover', 'link')
            drive.publish(velocity(2))
            report(live, 'rover', 'link')
        finally:
            base.process.send_signal(signal.SIGCONT)
        report(live, 'estimator', remote.name('cmd_vel'), lambda r: r['sent'] > waiting['sent'])
        live.wait(lambda: drive.publish(velocity(3)) or moves[-1].linear.x == 3)
        assert 2 not in [move.linear.x for move in moves]

        live.wait(lambda: 'was stored' in base.output)
        stored.publish(String(data='new'))
        assert texts(live.wait(lambda: heard)) == ['new']


def test_one_graph_neither_loops_nor_doubles_and_remappings_keep_the_ends_apart(live):
    """Over ROS, through a relay that loses packets."""
    remaps = {'order': 'order_here'}
    live.start('estimator', commands=['say', 'order'], services='map', direct=False, remaps=remaps)
    live.probe.create_service(ListParameters, 'map', lambda request, response: response)
    live.start('relay', loss=0.2)
    live.start('sampler', accept=['say', 'order', 'map'], remaps={'order': 'order_there'})
    heard, orders = live.watch('say', String), live.watch('order_there', String)
    say, order = (publisher(live, String, f'{live.space}/{n}') for n in ('say', 'order_here'))
    live.wait(lambda: say.get_subscription_count() == 2)
    say.publish(String(data='once'))
    for word in 'aab':
        order.publish(String(data=word))
    report(live, 'estimator', f'{live.space}/say', lambda r: 'ROS graph' in r['message'])
    report(live, 'estimator', f'{live.space}/order_here', lambda r: r['sent'] and not r['pending'])
    report(live, 'estimator', f'{live.space}/map', lambda r: 'ROS graph' in r['message'])
    live.wait(lambda: len(orders) >= 3)
    assert (texts(heard), texts(orders)) == (['once'], list('aab'))


@pytest.mark.parametrize('link', ['ros', 'udp'])
def test_robots_with_no_key_are_told_apart_by_their_namespaces(live, link):
    address, names = f'127.0.0.1:{free_port()}', ['one', 'two']
    fleet = {'robots': f'{live.space}/*', 'direct': True} if link == 'ros' else {}
    live.start('estimator', commands='goal', link=link, udp__listen=address, **fleet)
    for name in names:
        options = {'link': link, 'udp__peer': address, 'remaps': {'goal': 'obeyed'}}
        live.start('sampler', f'/{name}', accept='goal', **options)
    heard = [live.watch(f'{name}/obeyed', String) for name in names]
    for name in names:
        publisher(live, String, f'{live.space}/{name}/goal').publish(String(data=name))
    live.wait(lambda: all(heard))
    assert list(map(texts, heard)) == [['one'], ['two']]


def test_a_modem_needs_a_key_or_the_opt_out_and_stamps_move_to_the_robots_clock(live, tmp_path):
    pytest.importorskip('serial')

    def clock():
        return Clock(clock=point(0, time.time_ns() - 40 * 10**9).header.stamp)

    with Modems(tmp_path, Radio(57_600)) as modems:
        here, there = map(modems.plug, ('base', 'robot'))
        live.start('estimator', link='serial', serial__device=here, commands='/goal')
        live.feed(clock, 'clock')
        remaps = {'/goal': 'obeyed', '/clock': 'clock'}
        options = {'link': 'serial', 'serial__device': there, 'accept': '/goal', 'remaps': remaps}
        robot = live.start('sampler', **options)
        heard = live.watch('obeyed', type(point(0)))
        goal = publisher(live, type(point(0)), f'{live.space}/goal')
        report(live, 'estimator', f'{live.space}/goal', lambda r: 'with a key' in r['message'])
        assert 'accept_without_key' in robot.output
        robot.stop()
        live.start('sampler', accept_without_key=True, use_sim_time=True, **options)
        report(live, 'estimator', f'{live.space}/goal', lambda r: 'accepts' in r['message'])

        def shift():
            """A stamp cannot move before the sampler has heard its clock."""
            heard.clear()
            goal.publish(sent := point(1))
            (got,) = live.wait(lambda: heard)
            return sent.header.stamp.sec - got.header.stamp.sec

        assert live.wait(shift) == pytest.approx(40, abs=1)


def test_a_robot_refuses_what_it_cannot_use_and_by_default_everything(live):
    goal, text = Order(lifespan_ms=5000), 'std_msgs/msg/String'
    cases = [
        ('open', 'a b', text, goal, 0, Refusal.OTHER),
        ('open', '~/set_parameters', '', goal._replace(role='request'), 0, Refusal.OTHER),
        ('open', 'kind', text, goal._replace(role='other'), 0, Refusal.TOO_NEW),
        ('open', 'missing', 'os/msg/Path', goal, 0, Refusal.UNKNOWN_TYPE),
        ('open', 'version', text, goal, type_hash(Twist), Refusal.UNKNOWN_TYPE),
        ('closed', 'say', text, goal, 0, Refusal.NOT_LISTED),
    ]
    commander, now = Commander(), time.monotonic_ns
    commands = [
        commander.open(f'{live.space}/open' * (robot == 'open'), *what, now(), version)
        for robot, *what, version, _ in cases
    ]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as base:
        base.bind(('127.0.0.1', 0))
        link = {'link': 'udp', 'udp__peer': f'127.0.0.1:{base.getsockname()[1]}'}
        live.start('sampler', '/open', accept='*', **link)
        closed = live.start('sampler', topic='signal', tolerance=0.01, **link)
        live.feed(lambda: point(1))

        def serve():
            while select.select([base], [], [], 0)[0]:
                packet, source = base.recvfrom(2000)
                commander.receive(
                    source, '', packet, lambda data, to=source: base.sendto(data, to), now()
                )
            commander.poll(now())
            return all(each.refused is not None for each in commands)

        live.wait(serve)
    assert [each.refused for each in commands] == [case[-1] for case in cases]
    live.wait(lambda: 'accept does not list it' in closed.output)


def test_an_estimate_gives_way_to_a_command_of_its_name(live, tmp_path):
    with Remote(live, tmp_path) as remote:
        base = remote.base(commands='signal', suffix='/', publish='*')
        remote.robot(accept='signal', topic='signal', tolerance=0.01)
        live.feed(lambda: point(1))
        live.wait(lambda: 'also in commands' in base.output)
        live.wait(lambda: not live.probe.count_publishers(remote.name('signal')))


@pytest.mark.parametrize(
    ('parameters', 'cause'),
    [
        ({'commands': ['a b']}, 'must be names such as'),
        ({'commands': ['a'], 'services': ['/a']}, 'distinct'),
        ({'commands': ['a'], 'a.lifespan': 0}, 'a.lifespan must be'),
    ],
    ids=json.dumps,
)
def test_bad_settings_end_the_estimator_with_one_line(live, parameters, cause):
    base = live.node('estimator', parameters)
    assert base.process.wait(40) == 2 and cause in base.output


def test_the_demo_drives_to_its_goals(tmp_path):
    pytest.importorskip('matplotlib')
    command = [sys.executable, '-m', 'apjsc_ros', 'demo', '--drive', '--json', '--preset', 'lte']
    done = subprocess.run(
        [*command, '--plot', tmp_path / 'a.png'], capture_output=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert figures['goals_sent'] == figures['goals_taken'] == 3
    assert figures['distance_left'] < 0.5 and (tmp_path / 'a.png').exists()
