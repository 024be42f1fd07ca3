"""The estimator's keys, and the counters on disk that keep replays out across its restarts."""

import hashlib
import os
import resource
from collections.abc import Hashable, Sequence
from pathlib import Path

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.link.crypto.base import Opener
from apjsc_ros.core.link.crypto.cipher import key_id
from apjsc_ros.core.link.crypto.old import OldOpener
from apjsc_ros.core.link.inbox import MAX_SENDERS
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.wire.packets import connection_of, data_sequence
from apjsc_ros.core.wire.seal import COUNTER_SIZE, HINT_SIZE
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
    """One key's openers. Their file has the highest counter of the old seal, then of the new."""

    def __init__(self, key: Key, folder: Path, files: OpenFiles) -> None:
        self.key, self.revoked, self._files = key, False, files
        file = folder / f'{hashlib.sha256(key.secret).hexdigest()[:32]}.counter'
        self._file, stored = str(file), file.read_bytes() if file.exists() else b''
        old, new = stored[:COUNTER_SIZE], stored[COUNTER_SIZE : 2 * COUNTER_SIZE]
        self.old_opener = OldOpener(key.secret, int.from_bytes(old, 'big'))
        self.opener = Opener(key.secret, int.from_bytes(new, 'big'))
        self._starts = Lru[bytes, tuple[int, Hashable]](MAX_SENDERS)

    def source(self, start: bytes, packet: bytes) -> Hashable:
        """Return the key, unless another sampler with it has drawn the same connection."""
        starts = self._starts
        if (known := starts.get(start)) is None:
            if data_sequence(packet) is None:
                return self.key
            connection = connection_of(packet)
            is_taken = any(connection == other for other, _ in starts.values())
            known = connection, (self.key, start) if is_taken else self.key
        return starts.put(start, known)[1]

    def store(self) -> None:
        """Call it before a packet is used."""
        both = self.old_opener.window.highest << 8 * COUNTER_SIZE | self.opener.window.highest
        try:
            self._files.write(self._file, both.to_bytes(2 * COUNTER_SIZE, 'big'))
        except OSError as error:
            raise PacketError(
                f'cannot write {self._file}: {error.strerror}', 'not stored'
            ) from None


class Keyring:
    """Follows a key file or folder, so that robots can be added and revoked while running."""

    def __init__(self, path: Path, parameter: str) -> None:
        self._path, self._parameter = path, parameter
        self._folder = Path(os.environ.get('ROS_HOME') or '~/.ros').expanduser() / 'apjsc'
        self._holders: dict[Key, Holder] = {}
        self._hinted: dict[bytes, list[Holder]] = {}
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
            self._adopt(keys)
            self._version = version
        except OSError as error:
            raise InputError(
                f'{self._parameter} needs {error.filename}: {error.strerror}'
            ) from None

    def holders(self, hint: bytes) -> Sequence[Holder]:
        """Return those whose ids start so."""
        return self._hinted.get(hint, ())

    def _adopt(self, keys: list[Key]) -> None:
        known = self._holders
        self._holders = {
            key: known.get(key) or Holder(key, self._folder, self._files) for key in keys
        }
        for key in known.keys() - self._holders.keys():
            known[key].revoked = True
        self._hinted = {}
        for key, holder in self._holders.items():
            self._hinted.setdefault(key_id(key.secret)[:HINT_SIZE], []).append(holder)
