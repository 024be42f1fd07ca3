"""Recording the simulated robot."""

from pathlib import Path

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.offline.example.messages import START_NS, STORE, Robot

SECONDS = 20
ONCE = 0  # and latched
RATES = {
    'tf_static': ONCE,
    'map': ONCE,
    'tf': 20,
    'odom': 20,
    'joint_states': 20,
    'imu': 50,
    'scan': 5,
    'cmd_vel': 10,
}
_NEVER = interfaces.QosTime(0, 0)
LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=1,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=_NEVER,
    lifespan=_NEVER,
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NEVER,
    avoid_ros_namespace_conventions=False,
)


def write_example(path: Path) -> None:
    """Write one MCAP file, the same each time. ``path``'s folder is ours."""
    robot, connections = Robot(), {}
    schedule = [
        (count / (rate or 1), name)
        for name, rate in RATES.items()
        for count in range(rate * SECONDS or 1)
    ]
    # rosbags writes a folder, and names the file in it after that folder.
    with Writer(path.parent / 'example', version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for time, name in sorted(schedule, key=lambda entry: entry[0]):
            message = getattr(robot, name)(time)
            kind, qos = message.__msgtype__, [LATCHED] * (RATES[name] == ONCE)
            if name not in connections:
                connections[name] = writer.add_connection(
                    f'/{name}', kind, typestore=STORE, offered_qos_profiles=qos
                )
            data = STORE.serialize_cdr(message, kind)
            writer.write(connections[name], START_NS + round(time * SECOND), data)
    (writer.path / 'example.mcap').rename(path)
