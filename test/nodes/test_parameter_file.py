"""What a launch file makes of ``params_file``, as a real node reads it."""

import pytest
import rclpy

from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.settings import PARAMETER_NAMES

FILE = """
/**:
  ros__parameters: {tolerance: 1e-3, order: 1, udp: {peer: 'base:1'}}
robot:
  apjsc_sampler:
    ros__parameters:
      order: 2
      policy: event
      streams: [a, '1']
/*/apjsc_estimator:
  ros__parameters: {rate: 5}
sampler:
  ros__parameters: {topic: /odom, pose: {tolerance: 1}}
amcl:
  ros__parameters: {alpha1: 0.2, alpha2: 0.2, topic: scan}
"""


def read(tmp_path, text):
    (tmp_path / 'given.yaml').write_text(text)
    return ParameterFile(tmp_path / 'given.yaml')


def test_arguments_win_and_every_value_keeps_its_type(live, tmp_path):
    file, merged = read(tmp_path, FILE), tmp_path / 'merged.yaml'
    arguments = {'policy': 'bounded', 'fields': 'y', 'topic': 'é "' * 40, 'use_sim_time': False}
    merged.write_text(file.text_for(['/robot/apjsc_sampler'], arguments), 'utf-8')
    node = rclpy.create_node(
        'reader',
        context=live.probe.context,
        cli_args=['--ros-args', '--params-file', str(merged)],
        automatically_declare_parameters_from_overrides=True,
    )
    expected = {'tolerance': 0.001, 'order': 2, 'udp.peer': 'base:1', 'streams': ['a', '1']}
    assert {name: node.get_parameter(name).value for name in expected | arguments} == (
        expected | arguments
    )
    assert not node.has_parameter('rate')
    node.destroy_node()
    assert file.unused(PARAMETER_NAMES, ['apjsc_estimator']) == ['/sampler']


def test_section_that_misses_the_namespace_is_unused(tmp_path):
    file = read(tmp_path, 'apjsc_sampler: {ros__parameters: {topic: odom}}')
    assert file.text_for(['/robot/apjsc_sampler'], {}) == ''
    assert file.unused(PARAMETER_NAMES, ['apjsc_sampler']) == ['/apjsc_sampler']


@pytest.mark.parametrize('text', ['a: [', 'tolerance: 1', 'ros__parameters: {a: 1}', '&a {b: *a}'])
def test_bad_file_is_refused_in_one_line(tmp_path, text):
    with pytest.raises(ValueError, match=r'\Aparams_file \S+ cannot be used: .+\Z'):
        read(tmp_path, text)
