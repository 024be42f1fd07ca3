"""The relay's bottleneck, and the ``rate`` that is not meant for it."""

from rcl_interfaces.srv import GetParameters

from support.live import point

SHARED = '/**: {ros__parameters: {rate: 20}}\n'


def test_only_a_rate_that_is_its_own_is_a_bottleneck(live, tmp_path):
    cases = {
        'shared': (SHARED, {}, 0),
        'flag': (SHARED, {'rate': 2000}, 2000),
        'named': ('/**/named: {ros__parameters: {rate: 3000}}\n' + SHARED, {}, 3000),
        'alias': (SHARED.replace('}}', ', link_rate: 4e3}}'), {}, 4000),
    }
    children = {}
    for name, (text, parameters, _) in cases.items():
        (file := tmp_path / f'{name}.yaml').write_text(text)
        remaps, extra = {'__ns': live.space, '__node': name}, ['--params-file', str(file)]
        children[name] = live.node('relay', parameters, remaps, extra=extra)
    for name, (_, _, rate) in cases.items():
        live.report(name, 'link')
        (value,) = live.call(GetParameters, f'{name}/get_parameters', names=['rate']).values
        assert value.double_value == rate
        assert ('write link_rate' in children[name].output) == (not rate)


def test_the_queue_fills_and_drains_when_the_rate_rises(live):
    live.start('sampler', topic='signal', tolerance=1, heartbeat=0.05)
    live.start('relay', rate=1, queue=200)
    live.feed(lambda: point(0))
    packets = live.packets('apjsc/rx')
    report = live.report('relay', 'link', lambda report: report['overflowed'])
    assert 0 < report['queued_bytes'] <= 200 and not packets
    assert live.set('relay', 'rate', 1_000_000).successful
    live.wait(lambda: packets)
