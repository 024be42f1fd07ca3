"""Key files: one key to a line, as ``[ROBOT] 64-hex-digits``, with ``#`` comments."""

import codecs
import contextlib
import os
import re
import secrets
from pathlib import Path
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.link.crypto.cipher import key_id

KEY_SIZE = 32
KEY_FILES = '[!.]*.key'
MAX_FILE_SIZE = 1 << 22
ROBOT = re.compile(r'[A-Za-z][A-Za-z0-9_]{0,63}')


class Key(NamedTuple):
    robot: str  # '' for the only key of a link with one robot
    secret: bytes

    @property
    def namespace(self) -> str:
        return '/' + self.robot if self.robot else ''

    @property
    def owner(self) -> str:
        return self.robot or 'the robot'

    def __repr__(self) -> str:
        return f'Key({self.robot!r})'


def check_robot(name: str) -> str:
    if not ROBOT.fullmatch(name):
        raise InputError(f"a robot's name is a letter, then letters, digits or _, not {name!r:.70}")
    return name


def write_key(path: Path, robot: str = '') -> None:
    """Create a file with a new key, that only its owner can read."""
    line = f'{robot and check_robot(robot)} {secrets.token_hex(KEY_SIZE)}'.strip()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f'{path} exists, and a key is never overwritten') from None
    except OSError as error:
        raise InputError(f'cannot write {path}: {error.strerror}') from None
    with os.fdopen(descriptor, 'w') as file:
        file.write(line + '\n')


def key_files(path: Path) -> list[Path]:
    return sorted(path.glob(KEY_FILES)) if path.is_dir() else [path]


def key_versions(path: Path) -> set[tuple[str, int, int]]:
    """Return the name, time and size of each key file, quickly enough to ask every second."""
    versions = set()
    for file in path.glob(KEY_FILES) if path.is_dir() else [path]:
        with contextlib.suppress(FileNotFoundError):
            state = file.stat()
            versions.add((file.name, state.st_mtime_ns, state.st_size))
    return versions


def exposed_files(path: Path) -> list[Path]:
    return [file for file in key_files(path) if file.is_file() and file.stat().st_mode & 0o044]


def read_keys(path: Path, parameter: str = 'udp.key_file') -> list[Key]:
    """Read a file of keys, or a folder of ``ROBOT.key`` files, which may be empty for now."""
    keys = []
    for file in key_files(path):
        try:
            found = parse_keys(_read(file))
            if file != path:
                found = [Key(key.robot or check_robot(file.stem), key.secret) for key in found]
        except InputError as error:
            raise InputError(f'{parameter} {file}: {error}') from None
        keys += found
    if len(keys) > 1 and not all(key.robot for key in keys):
        raise InputError(f'{parameter} {path}: among several keys, each needs the name of a robot')
    owners: dict[bytes, str] = {}
    for key in keys:
        if (owner := owners.setdefault(key_id(key.secret), key.robot)) != key.robot:
            raise InputError(f'{parameter} {path}: {owner} and {key.robot} need different keys')
    return list(dict.fromkeys(keys))


def parse_keys(data: bytes) -> list[Key]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode('utf-16' if wide else 'utf-8', errors='replace').replace('\ufeff', '')
    keys = []
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := line.partition('#')[0].split()):
            continue
        *names, digits = words
        # The line is never quoted, as it may be all but a key.
        if len(names) > 1 or not re.fullmatch(f'[0-9a-fA-F]{{{2 * KEY_SIZE}}}', digits):
            raise InputError(f'line {number} is not a key as apjsc keygen writes it')
        if names and not ROBOT.fullmatch(names[0]):
            raise InputError(
                f"line {number}: a robot's name is a letter, then letters, digits or _"
            )
        keys.append(Key(''.join(names), bytes.fromhex(digits)))
    if not keys:
        raise InputError('it holds no key; apjsc keygen writes one')
    return keys


def _read(file: Path) -> bytes:
    try:
        if not file.is_file():
            raise InputError('there is no such file')
        if file.stat().st_size > MAX_FILE_SIZE:
            raise InputError(f'it is larger than the limit of {MAX_FILE_SIZE} bytes')
        return file.read_bytes()
    except OSError as error:
        raise InputError(f'it cannot be read: {error.strerror}') from None
