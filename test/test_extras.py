"""Our advice on installing leaves a sourced ROS's numpy alone."""

import subprocess
import sys
from pathlib import Path

import numpy
import pytest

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
    assert all(f'<exec_depend>{apt_name(key)}<' in manifest for key in PACKAGED)
    assert '-pip<' not in manifest  # rosdep fails on those in Ubuntu 24.04, and bloom refuses them


@pytest.mark.parametrize(
    ('module', 'words', 'advice'),
    [
        ('rosbags', ['example'], 'rosbags and mcap: pip install rosbags mcap'),
        ('mcap', ['plan', 'a.mcap'], 'rosbags and mcap: pip install rosbags mcap'),
        ('matplotlib', ['demo'], 'matplotlib: pip install matplotlib'),
    ],
)
def test_a_missing_library_gets_one_line(tmp_path, monkeypatch, module, words, advice):
    monkeypatch.delenv('ROS_DISTRO', raising=False)
    (tmp_path / 'a.mcap').write_bytes(b'\x89MCAP0\r\n')
    script = f'import sys; sys.modules[{module!r}] = None; from apjsc_ros.cli.main import main'
    script += '; sys.exit(main())'
    command = [sys.executable, '-c', script, *words]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (2, f'apjsc {words[0]}: this needs {advice}\n')
