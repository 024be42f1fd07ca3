"""The estimator's keys, and the counters on disk that keep replays out across its restarts."""

import hashlib
import os
from pathlib import Path

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.wire.seal import COUNTER_SIZE, Verifier, claimed_key, key_id
from apjsc_ros.nodes.links.keys import Key, key_files, read_keys


class Holder:
    """One key's verifier. Its highest counter is stored before a packet is used."""

    def __init__(self, key: Key, folder: Path) -> None:
        self.key = key
        self._file = folder / f'{hashlib.sha256(key.secret).hexdigest()[:32]}.counter'
        stored = self._file.read_bytes() if self._file.exists() else b''
        self.verifier = Verifier(key.secret, int.from_bytes(stored[:COUNTER_SIZE], 'big'))

    def open(self, datagram: bytes) -> bytes:
        packet = self.verifier.open(datagram)
        try:
            descriptor = os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(descriptor, self.verifier.highest.to_bytes(COUNTER_SIZE, 'big'))
            finally:
                os.close(descriptor)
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
        self.reload()

    def reload(self) -> None:
        try:
            files = [file for file in key_files(self._path) if file.exists()]
            version = [(file, file.stat().st_mtime_ns, file.stat().st_size) for file in files]
            if version == self._version:
                return
            keys = read_keys(self._path, self._parameter)
            self._folder.mkdir(parents=True, exist_ok=True)
            known = {holder.key: holder for holder in self._holders.values()}
            self._holders = {
                key_id(key.secret): known.get(key) or Holder(key, self._folder) for key in keys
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
