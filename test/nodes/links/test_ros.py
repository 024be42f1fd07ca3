"""The ROS link with streams both ways, and where discovery shows a node only its own topics."""

from diagnostic_msgs.msg import DiagnosticStatus

from support.live import point


def both_ways(live, back):
    """Start a pair for ``odom`` in the test's namespace, and one for ``command`` in ``back``."""
    for topic, namespace in (('odom', ''), ('command', back)):
        stream = {'topic': f'{live.space}/{topic}', 'tolerance': 0.01, 'heartbeat': 0.2}
        live.start('sampler', namespace, f'{topic}_sampler', **stream)
        live.start('estimator', namespace, f'{topic}_estimator', direct=True, rate=20)
        live.feed(lambda topic=topic: point(len(topic)), topic, rate=20)


def test_streams_both_ways_each_come_once_with_a_namespace_for_the_way_back(live):
    estimates = {topic: live.watch(f'{topic}/estimate') for topic in ('odom', 'command')}
    both_ways(live, '/back')
    for topic, messages in estimates.items():
        live.wait_for_x(messages, len(topic))
    for node in ('odom_estimator', 'back/command_estimator'):
        report = live.report(node, 'link')
        assert (report['level'], report['streams']) == (DiagnosticStatus.OK, 1)
    assert [live.probe.count_publishers(f'{live.space}/{t}/estimate') for t in estimates] == [1, 1]


def test_streams_both_ways_on_one_link_are_noticed(live):
    both_ways(live, '')
    report = live.report('odom_estimator', 'link', lambda report: 'doubled' in report['message'])
    assert report['level'] == DiagnosticStatus.WARN
    assert 'a namespace of its own' in live.children[1].output


def test_nodes_that_see_nobody_name_what_a_discovery_server_needs(live):
    sampler, estimator = live.start('sampler', topic='signal', tolerance=1), live.start('estimator')
    live.wait(lambda: 'a discovery server hides it unless type is set' in sampler.output)
    live.wait(lambda: 'set direct:=true here and type on the sampler' in estimator.output)
