"""A base, and keyed robots that reach it through an emulated link with a NAT's one way in."""

from contextlib import ExitStack

from apjsc_ros.core.channel import Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.harness.forwarder import forwarding
from apjsc_ros.nodes.links.keys import write_key
from support.live import free_port


class Remote(ExitStack):
    """What the robot has as ``x`` is ``name('x')`` at the base. ``medium`` is the last robot's."""

    def __init__(self, live, folder, preset=None):
        super().__init__()
        self._live, self._keys, self._port = live, folder / 'keys', free_port()
        self._settings = ChannelSettings.create(preset=preset) if preset else ChannelSettings()
        self._keys.mkdir()
        for key in ('rover', 'drone'):
            write_key(self._keys / f'{key}.key')

    def name(self, name):
        return f'/rover{self._live.space}/{name}'

    def base(self, **parameters):
        link = {'udp__listen': f'127.0.0.1:{self._port}', 'udp__key_file': str(self._keys)}
        return self._live.start('estimator', link='udp', rate=20, **link, **parameters)

    def robot(self, key='rover', **parameters):
        self.medium = Medium(self._settings)
        port = self.enter_context(forwarding(self._port, self.medium)).near.getsockname()[1]
        link = {'udp__peer': f'127.0.0.1:{port}', 'udp__key_file': str(self._keys / f'{key}.key')}
        return self._live.start('sampler', node=key, link='udp', **link, **parameters)


def publisher(live, kind, topic):
    """Return one that the estimator has found, as ``ros2 topic pub`` waits for that."""
    made = live.probe.create_publisher(kind, topic, 100)
    live.wait(
        lambda: (
            any(
                each.node_name == 'estimator'
                for each in live.probe.get_subscriptions_info_by_topic(topic)
            )
            and made.get_subscription_count()
        )
    )
    return made


def report(live, node, about, condition=lambda report: True):
    """As ``Live.report``, for a status with its full name."""
    name = f'{live.space}/{node}: {about}'
    live.reports.pop(name, None)
    live.wait(lambda: name in live.reports and condition(live.reports[name]))
    return live.reports[name]
