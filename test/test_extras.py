"""Our advice on installing leaves a sourced ROS's numpy alone."""

from pathlib import Path

import numpy

from apjsc_ros.extras import PACKAGED, advice_for_verbs, apt_name, install_command


def test_advice_in_a_sourced_ros(monkeypatch):
    monkeypatch.setenv('ROS_DISTRO', 'humble')
    assert install_command('matplotlib') == 'sudo apt install python3-matplotlib'
    assert install_command('rosbags') == f'pip install rosbags numpy=={numpy.__version__}'
    assert advice_for_verbs('mcap').endswith("pipx install '.[offline]'")
    monkeypatch.delenv('ROS_DISTRO')
    assert install_command('matplotlib') == 'pip install matplotlib'


def test_rosdep_installs_what_it_has_keys_for():
    manifest = (Path(__file__).parents[1] / 'package.xml').read_text()
    assert all(f'<exec_depend>{apt_name(key)}<' in manifest for key in (*PACKAGED, 'rosbags-pip'))
