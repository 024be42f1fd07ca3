"""A stream that cannot be read waits or reports, and the others go on."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Float64

from support.live import point


def test_scan_too_long_and_mistyped_field_are_reported_beside_a_good_stream(live):
    estimates, state = live.watch(), {'rays': 1440}
    streams = ['scan', 'typo', 'signal']
    own = {'scan__delivery': 'estimate', 'typo__fields': 'piont'}
    sampler = live.start('sampler', streams=streams, tolerance=0.01, **own)
    live.start('estimator', direct=True)
    live.feed(lambda: LaserScan(ranges=[1.0] * state['rays']), 'scan', rate=10)
    live.feed(lambda: point(0), 'typo', rate=10)
    live.feed(lambda: point(3))
    for name, words in (('scan', 'more than the limit of 1024'), ('typo', "did you mean 'point'")):
        report = live.report('sampler', name, lambda r, words=words: words in r['message'])
        assert report['level'] == DiagnosticStatus.WARN
        assert sampler.output.count(words) == 1
    live.wait_for_x(estimates, 3)
    state['rays'] = 10
    live.report('sampler', 'scan', lambda report: report['message'] == 'sampling')


def test_only_stream_waits_for_its_joint_and_ignores_the_gripper(live):
    estimates = live.watch('joints/estimate', JointState)
    live.start('sampler', topic='joints', fields='position[elbow]', tolerance=0.01)
    live.start('estimator', direct=True)
    live.feed(lambda: JointState(name=['finger'], position=[0.1]), 'joints')
    live.report('sampler', 'joints', lambda report: "'position[elbow]'" in report['message'])
    live.feed(lambda: JointState(name=['elbow'], position=[2.0]), 'joints')
    seen = {(*each.name, *each.position) for each in live.wait_for_more(estimates, 50)}
    assert seen == {('elbow', 2.0)}


@pytest.mark.parametrize('fast_take', [True, False])
def test_topic_may_change_its_type(live, fast_take):
    estimator = live.start('estimator', direct=True, rate=20)
    live.start('sampler', topic='signal', tolerance=1, fast_take=fast_take)
    for message in (point(0), Float64()):
        publisher = live.probe.create_publisher(type(message), 'signal', 1)
        news = f'signal/estimate ({type(message).__name__})'
        live.wait(lambda p=publisher, m=message, n=news: p.publish(m) or n in estimator.output)
        live.probe.destroy_publisher(publisher)


def test_feedback_of_an_action_is_a_topic_like_any_other(live):
    action = pytest.importorskip('test_msgs.action', reason='test_msgs is not installed').Fibonacci
    kind, topic = action.Impl.FeedbackMessage, 'count/_action/feedback'
    estimates = live.watch(f'{topic}/estimate', kind)
    live.start('sampler', topic=topic, tolerance=1)
    live.start('estimator', direct=True, rate=20)
    live.feed(lambda: kind(feedback=action.Feedback(sequence=[1, 1, 2])), topic, rate=10)
    assert list(live.wait(lambda: estimates)[0].feedback.sequence) == [1, 1, 2]
