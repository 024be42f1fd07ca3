"""Services and actions through real nodes, with ordinary rclpy clients and servers."""

import pytest
from action_msgs.msg import GoalStatus
from lifecycle_msgs.srv import ChangeState
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from apjsc_ros.nodes.runtime.calls import CALL_QOS
from apjsc_ros.nodes.runtime.diagnostics import WARN
from support.remote import Remote, report

BasicTypes = pytest.importorskip('test_msgs.srv').BasicTypes
Fibonacci = pytest.importorskip('test_msgs.action').Fibonacci


def client(live, kind, name):
    made = live.probe.create_client(kind, name, qos_profile=CALL_QOS)
    live.wait(made.service_is_ready)
    return made


def result(live, future):
    live.wait(future.done)
    return future.result()


def test_calls_run_once_at_a_quarter_loss_and_a_slow_one_is_given_up(live, tmp_path):
    calls, release = [], Future()

    def count(request, response):
        calls.append(request.int32_value)
        response.int32_value = 2 * request.int32_value
        return response

    async def slow(request, response):
        await release
        response.success = True
        return response

    server = live.probe.create_service(BasicTypes, 'count', count)
    live.probe.create_service(ChangeState, 'slow', slow, callback_group=ReentrantCallbackGroup())
    live.probe.create_service(BasicTypes, 'secret', count)
    with Remote(live, tmp_path, 'radio') as remote:
        base = remote.base(services=['count', 'slow', 'secret'], slow__call_timeout=3)
        remote.robot(accept=['count', 'slow'])
        counter = client(live, BasicTypes, remote.name('count'))
        stuck = client(live, ChangeState, remote.name('slow')).call_async(ChangeState.Request())
        futures = [counter.call_async(BasicTypes.Request(int32_value=n)) for n in range(30)]
        assert [result(live, each).int32_value for each in futures] == list(range(0, 60, 2))
        assert result(live, stuck).success is False
        assert 'giving up a call: no reply came within 3 s' in base.output
        release.set_result(None)
        refused = report(live, 'estimator', remote.name('secret'), lambda r: 'list' in r['message'])
        assert refused['level'] == WARN and calls == list(range(30))
        assert remote.name('secret') not in dict(live.probe.get_service_names_and_types())

        live.probe.destroy_service(server)
        live.wait(lambda: not counter.service_is_ready())


class Server:
    """Each goal runs until the test ends it."""

    def __init__(self, live):
        self.goals = []
        self._server = ActionServer(
            live.probe,
            Fibonacci,
            'fibonacci',
            self._finish,
            handle_accepted_callback=self.goals.append,
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
        )

    def _finish(self, goal):
        goal.canceled() if goal.is_cancel_requested else goal.succeed()
        return Fibonacci.Result(sequence=[goal.request.order])


def test_an_action_gives_feedback_is_cancelled_and_outlasts_a_sampler(live, tmp_path):
    server, feedback = Server(live), []
    with Remote(live, tmp_path, 'lte') as remote:
        remote.base(actions='fibonacci', call_timeout=3)
        robot = remote.robot(accept='fibonacci')
        actions = ActionClient(live.probe, Fibonacci, remote.name('fibonacci'))
        live.wait(actions.server_is_ready)
        first, second = (
            result(live, actions.send_goal_async(Fibonacci.Goal(order=order), feedback.append))
            for order in (1, 2)
        )
        assert first.accepted and second.accepted
        results = [each.get_result_async() for each in (first, second)]
        server.goals[0].publish_feedback(Fibonacci.Feedback(sequence=[0, 1]))
        assert list(live.wait(lambda: feedback)[0].feedback.sequence) == [0, 1]

        assert result(live, second.cancel_goal_async()).goals_canceling
        live.wait(lambda: second.status == GoalStatus.STATUS_CANCELING)
        server.goals[1].execute()
        assert result(live, results[1]).status == GoalStatus.STATUS_CANCELED

        # The robot takes a goal, and nothing of that gets back.
        carry = remote.medium.carry
        remote.medium.carry = lambda *args, back: back and carry(*args, back=back)
        assert not result(live, actions.send_goal_async(Fibonacci.Goal(order=3))).accepted
        robot.stop()
        remote.robot(accept='fibonacci')
        live.wait(lambda: server.goals[2].is_cancel_requested)

        server.goals[0].execute()
        done = result(live, results[0])
        assert (done.status, list(done.result.sequence)) == (GoalStatus.STATUS_SUCCEEDED, [1])
        assert [goal.request.order for goal in server.goals] == [1, 2, 3]
        actions.destroy()
