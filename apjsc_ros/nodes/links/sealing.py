"""What the two ends of a link do with their keys, whatever carries the datagrams."""

import time
from collections.abc import Callable, Hashable
from pathlib import Path

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.wire import seal
from apjsc_ros.nodes.links.base import Receive, Send
from apjsc_ros.nodes.links.keyring import Keyring
from apjsc_ros.nodes.links.keys import exposed_files, read_keys
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.node import PipelineNode

Answer = Callable[[Hashable, bytes], None]  # the robot, and the datagram for it


def _key_path(node: PipelineNode, key_file: str) -> Path:
    path = Path(key_file).expanduser()
    for file in exposed_files(path):
        node.complain('exposed key', f'other users can read the key {file}; chmod 600 it')
    return path


def load_sealer(node: PipelineNode, parameter: str, key_file: str) -> seal.Sealer | None:
    """Return the robot's sealer, or None if it has no key."""
    if not key_file:
        return None
    keys = read_keys(_key_path(node, key_file), parameter)
    if len(keys) != 1:
        raise InputError(f"{parameter} must hold this robot's key only, not {len(keys)}")
    return seal.Sealer(keys[0].secret, time.time())


def _lose(packet: bytes) -> None:
    """This seal carries nothing back but answers."""


class Gate:
    """The base's end: passes on the datagrams that its keys admit, or all if it has none."""

    def __init__(self, node: PipelineNode, parameter: str, key_file: str, receive: Receive) -> None:
        self._node, self._parameter, self._receive = node, parameter, receive
        self._keyring = Keyring(_key_path(node, key_file), parameter) if key_file else None
        self._reload = Interval()

    def refresh(self) -> None:
        """Now and then, read the keys again."""
        if self._keyring is not None and self._reload.passed(1.0):
            try:
                self._keyring.reload()
            except InputError as error:
                self._node.complain('keys', f'keeping the keys as they were: {error}')

    def take(self, datagram: bytes, source: Hashable, send: Send, answer: Answer) -> None:
        """Raises PacketError. With no keys, ``source`` is what tells robots apart."""
        if self._keyring is None:
            if datagram[:1] == bytes([seal.SEALED]):
                text = f'a datagram is sealed, but {self._parameter} is not set'
                raise PacketError(text, 'no key')
            if feedback := self._receive(source, '', datagram, send):
                answer(source, feedback)
            return
        holder = self._keyring.holder(datagram)
        try:
            packet = holder.open(datagram)
        except PacketError as error:
            if error.cause == 'replayed':
                answer(holder.key, holder.verifier.catch_up(datagram))
            raise
        if feedback := self._receive(holder.key, holder.key.namespace, packet, _lose):
            answer(holder.key, holder.verifier.answer(datagram, feedback))
