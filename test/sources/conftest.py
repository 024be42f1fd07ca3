import pytest

from apjsc_ros.sources.formats import open_recording


@pytest.fixture(scope='module')
def read(tmp_path_factory):
    """Write a file, and return it as a recording with its samples."""
    folder = tmp_path_factory.mktemp('recordings')

    def read(content, fields=(), name='table.csv', **options):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_recording(path, **options) as recording:
            return recording, list(recording.samples(fields))

    return read
