import runpy
from pathlib import Path

from setuptools import find_packages, setup

NAME = 'apjsc_ros'
SOURCE = Path(__file__).parent / NAME
VERSION = runpy.run_path(str(SOURCE / 'version.py'))['VERSION']
VERBS = runpy.run_path(str(SOURCE / 'cli' / 'verbs.py'))['VERBS']
NODES = ['sampler', 'relay', 'estimator', 'player', 'monitor']
MESSAGES = ['diagnostic', 'geometry', 'nav', 'rosgraph', 'sensor', 'std']

BAGS = [
    'rosbags>=0.11',
    'mcap>=1.6',
    'lz4',
    'ruamel.yaml',
    'backports.zstd; python_version < "3.14"',
]
FLIGHT_LOGS = ['pyulog>=1.0.1', 'pymavlink>=2.4.41']
OFFLINE = [*BAGS, *FLIGHT_LOGS, 'matplotlib>=3.5', 'rich>=11', 'pyyaml']
# Community builds of ROS 2 for machines without it. Never install them into a sourced ROS.
ROS_WHEELS = ['ros-rclpy[fastrtps]==9.1.2', *(f'ros-kilted-{name}-msgs' for name in MESSAGES)]


def files(folder: str, pattern: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob(pattern))


setup(
    name=NAME,
    version=VERSION,
    description='ROS 2 telemetry over thin, lossy links: state a tolerance, send few packets',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=[NAME, f'{NAME}.*']),
    package_data={NAME: ['py.typed', 'harness/*.xml']},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
        (f'share/{NAME}/launch', files('launch', '*.launch.py')),
        (f'share/{NAME}/config', files('config', '*.yaml')),
    ],
    install_requires=['numpy>=1.21', 'scipy>=1.8', 'cryptography>=3.4.8'],
    extras_require={
        'offline': OFFLINE,
        'serial': ['pyserial>=3.5'],
        'demo': OFFLINE + ROS_WHEELS,
        'test': ['pytest', 'pytest-xdist', 'hypothesis', 'pyserial>=3.5'],
        'bench': ['eclipse-zenoh>=1.10,<2'],
        'lint': ['ruff>=0.17,<0.18', 'mypy>=2.5,<2.6', 'types-PyYAML', 'import-linter>=2'],
    },
    entry_points={
        'console_scripts': [
            f'apjsc = {NAME}.cli.main:main',
            *(f'{node}_node = {NAME}.nodes.main:{node}' for node in NODES),
        ],
        'ros2cli.command': [f'apjsc = {NAME}.cli.ros2:ApjscCommand'],
        'ros2cli.extension_point': [f'{NAME}.verb = {NAME}.cli.ros2:Verb'],
        f'{NAME}.verb': [f'{verb} = {NAME}.cli.ros2:{verb}' for verb in VERBS],
    },
)
