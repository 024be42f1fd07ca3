"""Bytes on a cable, in both directions, for the whole cub flight. All links run at once."""

import hashlib
import tempfile
import time
from pathlib import Path

from apjsc_ros.harness import confine
from apjsc_ros.harness.processes import Child, Processes
from apjsc_ros.nodes.links.keys import write_key
from benchmarks.hosts import BASE, ROBOT, Host, two_hosts, unavailable
from benchmarks.rig import ACTOR
from benchmarks.table import print_table

POSE, TOPIC = 'geometry_msgs/msg/PoseStamped', '/cub1/pose'
STREAM = {'topic': TOPIC, 'fields': 'pose.position', 'tolerance': 0.02, 'policy': 'bounded'}
LONGEST = 400  # seconds; the flight takes 197
BASELINE = 'Raw topic over DDS, best effort'


def run(recordings: Path) -> None:
    flight = recordings / 'cub_flight.mcap'
    if reason := unavailable() or ('' if flight.exists() else f'needs {flight}'):
        print(f'Skipped: {reason}')
        return
    with Processes() as processes, tempfile.TemporaryDirectory() as name:
        cable = Cables(processes, Path(name), flight)
        links = {
            'Raw topic over DDS, reliable': cable.raw('reliable'),
            BASELINE: cable.raw('best_effort'),
            '`bounded`, `link: ros`': cable.ros(),
            '`bounded`, `link: udp`': cable.udp(keyed=False),
            '`bounded`, `link: udp`, with a key': cable.udp(keyed=True),
        }
        deadline = time.monotonic() + LONGEST
        for _, player in links.values():
            if player.process.wait(deadline - time.monotonic()):
                raise RuntimeError(player.output)
        traffic = {label: robot.traffic() for label, (robot, _) in links.items()}
    print_table(
        ['Link', 'Bytes from the robot', 'Bytes back', 'Times fewer than best effort'],
        (
            [label, f'{out:,}', f'{back:,}', f'**{sum(traffic[BASELINE]) / (out + back):.1f}**']
            for label, (back, out) in traffic.items()
        ),
    )


class Cables:
    """Sets up a robot and a base for each link. Each method returns the robot and its player."""

    def __init__(self, processes: Processes, folder: Path, flight: Path) -> None:
        self._processes, self._folder, self._flight = processes, folder, flight

    def raw(self, reliability: str) -> tuple[Host, Child]:
        robot, base = two_hosts(self._processes)
        self._processes.run([*self._dds(base, BASE), *ACTOR, 'empty', POSE, TOPIC, reliability])
        return robot, self._play(self._dds(robot, ROBOT))

    def ros(self) -> tuple[Host, Child]:
        robot, base = two_hosts(self._processes)
        self._processes.node('estimator', {'direct': True}, prefix=self._dds(base, BASE))
        self._processes.node('sampler', STREAM, prefix=self._dds(robot, ROBOT))
        return robot, self._play(self._dds(robot, ROBOT))

    def udp(self, keyed: bool) -> tuple[Host, Child]:
        robot, base = two_hosts(self._processes)
        link = {'link': 'udp', 'udp.peer': f'{BASE}:7311', 'udp.listen': f'{BASE}:7311'}
        if keyed:
            write_key(self._folder / 'robot.key')
            link['udp.key_file'] = str(self._folder / 'robot.key')
        home = [*base.prefix, 'env', f'ROS_HOME={self._folder}']
        self._processes.node('estimator', {**link, 'udp.allow_unauthenticated': True}, prefix=home)
        self._processes.node('sampler', link | STREAM, prefix=robot.prefix)
        return robot, self._play(robot.prefix)

    def _play(self, prefix: list[str]) -> Child:
        settings = {'recording': str(self._flight), 'topic': TOPIC, 'subscribers': 1}
        return self._processes.node('player', settings, prefix=prefix)

    def _dds(self, host: Host, address: str) -> list[str]:
        """Return a prefix under which DDS uses the cable, with unicast discovery."""
        text = Path(confine.__file__).with_name('loopback.xml').read_text()
        peers = ''.join(
            f'<locator><udpv4><address>{peer}</address></udpv4></locator>' for peer in (ROBOT, BASE)
        )
        head, _, rest = text.replace('127.0.0.1', address).partition('<initialPeersList>')
        tail = rest.partition('</initialPeersList>')[2]
        profile = self._folder / f'{len(self._processes.children)}.xml'
        # Announcements go to each possible participant, so allow no more than there are.
        head = head.replace('Range>32<', 'Range>2<')
        profile.write_text(f'{head}<initialPeersList>{peers}</initialPeersList>{tail}')
        # Fast DDS looks for a peer with its own machine id on loopback, so each host gets one.
        identity = profile.with_suffix('.id')
        identity.write_text(hashlib.md5(address.encode()).hexdigest())
        mount = f'mount --bind {identity} /etc/machine-id && exec "$@"'
        private = ['unshare', '--mount', 'sh', '-c', mount, 'sh']
        return [*host.prefix, *private, 'env', f'FASTDDS_DEFAULT_PROFILES_FILE={profile}']
