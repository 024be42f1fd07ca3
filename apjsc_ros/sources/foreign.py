"""Formats that are recognised and not read, each with the way to one that is."""

import re
from pathlib import Path

from apjsc_ros.core.errors import InputError


def _pandas(call: str) -> str:
    return f'convert it with pandas: {call}.to_csv("out.csv")'


def _numpy(array: str) -> str:
    return f'convert it with numpy.savetxt("out.csv", {array})'


# The first pattern that matches the start of a file names it.
_FORMATS = (
    (rb'PAR1\x15', 'Parquet', _pandas('read_parquet(FILE)')),
    (rb'ARROW1\0|FEA1\0', 'Arrow or Feather', _pandas('read_feather(FILE)')),
    (rb'MATLAB \d\.\d MAT-file', 'a MAT-file', 'convert it with writematrix in MATLAB'),
    (rb'\x89HDF\r\n', 'HDF5', _numpy('h5py.File(FILE)[NAME]')),
    (rb'CDF[\x01\x02\x05]', 'NetCDF', 'convert it with xarray: open_dataset(FILE).to_dataframe()'),
    (rb'\x93NUMPY', 'a NumPy array', _numpy('numpy.load(FILE)')),
    (rb'PK\x03\x04.{26}[ -~]+?\.npy', 'a NumPy archive', _numpy('numpy.load(FILE)[NAME]')),
    (
        rb'PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|opendocument\.spreadsheet)',
        'a workbook',
        'export it as CSV, or run: soffice --convert-to csv FILE',
    ),
    (rb'PK\x03\x04', 'a workbook or a zip archive', 'export it as CSV, or unpack it'),
    (rb'\xd0\xcf\x11\xe0', 'an Excel workbook', 'export it as CSV'),
    (rb'\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]]', 'a Python pickle', _pandas('read_pickle(FILE)')),
    (rb'\x1f\x8b', 'compressed with gzip', 'unpack it with gunzip'),
    (rb'BZh\d1AY&SY', 'compressed with bzip2', 'unpack it with bunzip2'),
    (rb'\xfd7zXZ\0', 'compressed with xz', 'unpack it with unxz'),
    (rb'\x04"M\x18', 'compressed with LZ4', 'unpack it with unlz4'),
    (rb"7z\xbc\xaf'\x1c", 'a 7-Zip archive', 'unpack it with 7z x'),
    (rb'.{257}ustar[\0 ][0 ]', 'a tar archive', 'unpack it with tar xf'),
    (rb'MDF {5}\d|UnFinMF ', 'ASAM MDF', 'convert it with asammdf: MDF(FILE).export("csv")'),
    (rb'TDSm.\0', 'LabVIEW TDMS', 'convert it with npTDMS: TdmsFile(FILE).as_dataframe()'),
    (rb'ULogEnc', 'an encrypted ULog', "decrypt it with PX4's Tools/log_encryption"),
    (rb'WPILOG\0', 'a WPILib log', 'export it as CSV with AdvantageScope'),
    (rb'H Product:Blackbox', 'a Blackbox log', 'convert it with blackbox_decode'),
    (rb'FMT, ?128, ?89, ?FMT', 'an ArduPilot log as text', 'give the .bin that it was made from'),
    (rb'\xb5\x62[\x01-\x28]', 'u-blox UBX', 'convert it with gpsbabel or u-center'),
    (rb'\$G[A-Z]{4},[^\n]*\*[0-9A-F]{2}\s', 'NMEA', 'convert it with gpsbabel -t -o unicsv'),
    (rb'(<\?xml[^>]*>\s*)?<(gpx|kml)\b', 'GPX or KML', 'convert it with gpsbabel -t -o unicsv'),
    (rb'<\?xml', 'XML', _pandas('read_xml(FILE)')),
    (rb'\{"[^\n]*\n\{"', 'JSON Lines', _pandas('read_json(FILE, lines=True)')),
    (rb'\[\s*\{\s*"|\{\s*\n\s*"|\{"[^\n]*\s*\Z', 'JSON', _pandas('read_json(FILE)')),
    (rb'header: ?\r?\n  (stamp|seq):', 'a topic echoed as YAML', 'use ros2 topic echo --csv'),
    (rb'version https://git-lfs', 'a Git LFS pointer', 'fetch the file with git lfs pull'),
)


def refuse_foreign(path: Path, start: bytes) -> None:
    """Raise if a file that begins with ``start`` is in one of the formats."""
    for pattern, name, advice in _FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f'{path} is {name}; {advice}')
