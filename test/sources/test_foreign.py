"""Formats that are named, with their converters, and not read."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from apjsc_ros.core.errors import InputError


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(file):
    with zipfile.ZipFile(file, 'w') as archive:
        archive.writestr('xl/workbook.xml', '')


FILES = {
    'Parquet; .*read_parquet': b'PAR1\x15\x04',
    'HDF5; .*h5py': b'\x89HDF\r\n\x1a\n',
    'MAT-file; .*writematrix': written(lambda file: savemat(file, {'x': [1.0]})),
    'NumPy array; .*savetxt': written(lambda file: np.save(file, [1.0])),
    'NumPy archive; .*savetxt': written(lambda file: np.savez(file, x=[1.0])),
    'workbook; .*soffice': written(workbook),
    'pickle; .*read_pickle': pickle.dumps({'x': [1.0]}),
    'gunzip': gzip.compress(b't,x'),
    'bunzip2': bz2.compress(b't,x'),
    'unxz': lzma.compress(b't,x'),
    'JSON Lines; .*lines=True': '{"t": 0, "p": [1, 2, 3, 4]}\n{"t": 1, "p": [1, 2, 3, 4]}\n',
    'JSON; .*read_json': '[\n  {"t": 0}\n]',
    'NMEA; .*gpsbabel': '$GPGGA,120000,4800.0,N,01100.0,E,1,08,0.9,500.0,M,47.0,M,,*47\r\n',
    'GPX or KML; .*gpsbabel': '<?xml version="1.0"?>\n<gpx version="1.1">',
    'ArduPilot log as text; .*bin': 'FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n',
    'YAML; .*--csv': 'header:\n  stamp:\n    sec: 1\n',
}


@pytest.mark.parametrize(('line', 'content'), FILES.items(), ids=FILES)
def test_the_format_and_its_converter_are_named(read, line, content):
    with pytest.raises(InputError, match=line):
        read(content)


@pytest.mark.parametrize('title', ['{"rig": 7}', 'PAR1 test', 'CDF of errors', 'MDF board'])
def test_a_title_is_no_signature(read, title):
    assert len(read(f'{title}\nt,x\n0,1\n0.1,2')[1]) == 2
