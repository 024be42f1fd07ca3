"""The estimator's keys, and the counters on disk that keep replays out across its restarts."""

import hashlib
import os
import resource
from pathlib import Path

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.wire.seal import COUNTER_SIZE, Verifier, claimed_key, key_id
from apjsc_ros.nodes.links.keys import Key, key_versions, read_keys


class OpenFiles:
    """Opening a file costs more than all else that a packet takes, so files stay open a while."""

    def __init__(self) -> None:
        self._descriptors: dict[str, int] = {}
        self._room = resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2

    def write(self, file: str, data: bytes) -> None:
        if (descriptor := self._descriptors.get(file)) is None:
            if len(self._descriptors) >= self._room:
                os.close(self._descriptors.popitem()[1])
            descriptor = self._descriptors[file] = os.open(file, os.O_WRONLY | os.O_CREAT, 0o600)
        os.pwrite(descriptor, data, 0)

    def close(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])


class Holder:
    """One key's verifier. Its highest counter is stored before a packet is used."""

    def __init__(self, key: Key, folder: Path, files: OpenFiles) -> None:
        self.key, self._files = key, files
        file = folder / f'{hashlib.sha256(key.secret).hexdigest()[:32]}.counter'
        self._file, stored = str(file), file.read_bytes() if file.exists() else b''
        self.verifier = Verifier(key.secret, int.from_bytes(stored[:COUNTER_SIZE], 'big'))

    def open(self, datagram: bytes) -> bytes:
        packet = self.verifier.open(datagram)
        try:
            self._files.write(self._file, self.verifier.highest.to_bytes(COUNTER_SIZE, 'big'))
        except OSError as error:
            raise PacketError(
                f'cannot write {self._file}: {error.strerror}', 'not stored'
            ) from None
        return packet


class Keyring:
    """Follows a key file or folder, so that robots can be added and revoked while running."""

    def __init__(self, path: Path, parameter: str) -> None:
        self._path, self._parameter = path, parameter
        self._folder = Path(os.environ.get('ROS_HOME') or '~/.ros').expanduser() / 'apjsc'
        self._holders: dict[bytes, Holder] = {}
        self._version: object = None
        self._files = OpenFiles()
        self.reload()

    def reload(self) -> None:
        self._files.close()  # a counter that was deleted is then written anew
        try:
            version = key_versions(self._path)
            if version == self._version:
                return
            keys = read_keys(self._path, self._parameter)
            self._folder.mkdir(parents=True, exist_ok=True)
            known = {holder.key: holder for holder in self._holders.values()}
            self._holders = {
                key_id(key.secret): known.get(key) or Holder(key, self._folder, self._files)
                for key in keys
            }
            self._version = version
        except OSError as error:
            raise InputError(
                f'{self._parameter} needs {error.filename}: {error.strerror}'
            ) from None

    def holder(self, datagram: bytes) -> Holder:
        if (holder := self._holders.get(claimed_key(datagram))) is None:
            raise PacketError('a datagram is sealed with an unknown key', 'unauthenticated')
        return holder
