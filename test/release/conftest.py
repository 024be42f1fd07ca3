"""What the pins share: the released files, and nodes that serve a whole module."""

import json
from pathlib import Path

import pytest


@pytest.fixture(scope='session')
def releases():
    return Path(__file__).parent


@pytest.fixture(params=['v1', 'v2'])
def release(request):
    return request.param


@pytest.fixture(scope='session')
def stored(releases):
    return lambda release, name: json.loads((releases / release / f'{name}.json').read_text())


@pytest.fixture(scope='module')
def live(tmp_path_factory):
    from support.live import Live  # the pins that start no node need no ROS

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv('ROS_HOME', str(tmp_path_factory.mktemp('ros')))
        with Live() as nodes:
            yield nodes


@pytest.fixture(scope='module')
def parameters_of(live):
    """Return a function that reads all the parameters of a running node."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    def read(node):
        names = live.call(ListParameters, f'{node}/list_parameters').result.names
        values = live.call(GetParameters, f'{node}/get_parameters', names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    return read


@pytest.fixture(scope='session')
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp('table') / 'log.csv'
    path.write_text('t,x,y\n' + ''.join(f'{i * 20},{(i / 50) ** 2},{i / 50}\n' for i in range(50)))
    return path
