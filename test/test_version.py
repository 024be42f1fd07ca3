from pathlib import Path
from xml.etree import ElementTree

import pytest

from apjsc_ros.cli.main import main


def test_the_command_prints_the_version_of_the_ros_package(capsys):
    manifest = ElementTree.parse(Path(__file__).parents[1] / 'package.xml')
    with pytest.raises(SystemExit, match='0'):
        main(['--version'])
    assert capsys.readouterr().out == f'apjsc {manifest.findtext("version")}\n'
