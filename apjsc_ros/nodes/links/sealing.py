"""What the two ends of a link do with their keys, whatever carries the datagrams."""

import importlib
import time
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from pathlib import Path

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.link.crypto.base import key_hint
from apjsc_ros.core.link.crypto.robot import Sealer
from apjsc_ros.core.wire import seal
from apjsc_ros.core.wire.packets import connection_of
from apjsc_ros.extras import install_command
from apjsc_ros.nodes.links.base import Receive, Send
from apjsc_ros.nodes.links.keyring import Holder, Keyring
from apjsc_ros.nodes.links.keys import Key, exposed_files, read_keys
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import EstimatorSettings, LinkSettings

MARK_LIFETIME = 60.0  # seconds for which a silent robot is still listed, as its topics are
MOST_LISTED = 10

Answer = Callable[[Hashable, bytes], None]  # the sampler, and the datagram for it


def overheads(settings: LinkSettings, carrier: int) -> tuple[int, int]:
    """Return the bytes added to a packet from the robot, and to one from the base."""
    keyed = bool(settings.key[1])
    return carrier + seal.OVERHEAD * keyed, carrier + seal.ANSWER_OVERHEAD * keyed


def protection(keyed: bool, encrypted: bool) -> str:
    return 'none' if not keyed else 'encrypted' if encrypted else 'authenticated'


def _key_path(node: PipelineNode, settings: LinkSettings) -> Path:
    parameter, key_file = settings.key
    try:
        importlib.import_module('cryptography')
    except ImportError:
        cure = install_command('cryptography')
        raise InputError(f'{parameter} needs cryptography: {cure}') from None
    path = Path(key_file).expanduser()
    for file in exposed_files(path):
        node.complain('exposed key', f'other users can read the key {file}; chmod 600 it')
    return path


def load_sealer(node: PipelineNode, settings: LinkSettings) -> Sealer | None:
    """Return the robot's sealer, or None if it has no key."""
    parameter, key_file = settings.key
    if not key_file:
        return None
    keys = read_keys(_key_path(node, settings), parameter)
    if len(keys) != 1:
        raise InputError(f"{parameter} must hold this robot's key only, not {len(keys)}")
    return Sealer(keys[0].secret, encrypt=settings.encrypt)


class Gate:
    """The base's end: passes on the datagrams that its keys admit, or all if it has none."""

    def __init__(self, node: PipelineNode, settings: EstimatorSettings, receive: Receive) -> None:
        self._node, self._settings, self._receive = node, settings, receive
        self._parameter, key_file = settings.key
        self._keyring = Keyring(_key_path(node, settings), self._parameter) if key_file else None
        self._reload = Interval()
        self._unencrypted: dict[Key, float] = {}  # when each was last heard so

    @property
    def unencrypted(self) -> str:
        """The robots whose keys have lately only authenticated. Read it under the node's lock."""
        since = time.monotonic() - MARK_LIFETIME
        self._unencrypted = {key: then for key, then in self._unencrypted.items() if then > since}
        names = sorted({key.owner for key in self._unencrypted})
        more = f' and {len(names) - MOST_LISTED} more' * (len(names) > MOST_LISTED)
        return ', '.join(names[:MOST_LISTED]) + more

    def protections(self, namespaces: Iterable[str]) -> dict[str, str]:
        """A namespace counts as encrypted only if all its keys have lately been, both ways."""
        marked, keyed = {key.namespace for key in self._unencrypted}, self._keyring is not None
        return {each: protection(keyed, each not in marked) for each in namespaces}

    def refresh(self) -> None:
        """Now and then, read the keys again."""
        if self._keyring is not None and self._reload.passed(1.0):
            try:
                self._keyring.reload()
            except InputError as error:
                self._node.complain('keys', f'keeping the keys as they were: {error}')

    def take(self, datagram: bytes, source: Hashable, send: Send, answer: Answer) -> None:
        """Raises PacketError. With no keys, ``source`` is what tells robots apart.

        Datagrams go back through ``answer`` if they answer this one, and else through ``send``.
        """
        if self._keyring is None:
            if datagram and datagram[0] in seal.FROM_ROBOT:
                text = f'a datagram is sealed, but {self._parameter} is not set'
                raise PacketError(text, 'no key')
            if feedback := self._receive(source, '', datagram, send):
                answer(connection_of(datagram), feedback)
            return
        holders = self._keyring.holders(key_hint(datagram))
        take = self._take_old if datagram[0] == seal.OLD_SEALED else self._take_sealed
        for holder in holders:
            try:
                if take(holder, datagram, send, answer):
                    return
            except PacketError as error:
                if error.feedback:
                    answer(holder.key, error.feedback)
                raise
        fault = 'fails authentication' if holders else 'is sealed with an unknown key'
        raise PacketError(f'a datagram {fault}', 'unauthenticated')

    def _take_sealed(self, holder: Holder, datagram: bytes, send: Send, answer: Answer) -> bool:
        """Say whether the datagram is of this key. The way back is encrypted if both ends agree."""
        key, opener = holder.key, holder.opener
        if (opened := opener.open(datagram)) is None:
            return False
        if not (encrypt := opened.encrypted and self._settings.encrypt):
            self._check_unencrypted(key)
        opener.take(opened)
        holder.store()
        if not encrypt:
            self._mark(key, 'it has encrypt false')
        back = partial(self._send, holder, opened.start, encrypt, send)
        source = holder.source(opened.start, opened.packet)
        if feedback := self._receive(source, key.namespace, opened.packet, back):
            answer(opened.start, opener.seal(opened.start, feedback, encrypt))
        return True

    def _take_old(self, holder: Holder, datagram: bytes, send: Send, answer: Answer) -> bool:
        key, opener = holder.key, holder.old_opener
        if (packet := opener.open(datagram)) is None:
            return False
        self._check_unencrypted(key)
        opener.take(datagram)
        holder.store()
        self._mark(key, 'its release cannot encrypt')
        if feedback := self._receive(key, key.namespace, packet, _lose):
            answer(key, opener.answer(datagram, feedback))
        return True

    def _check_unencrypted(self, key: Key) -> None:
        if not self._settings.allow_unencrypted:
            text = f'{key.owner} does not encrypt, and allow_unencrypted is false'
            raise PacketError(text, 'unencrypted')

    def _mark(self, key: Key, reason: str) -> None:
        if key not in self._unencrypted and self._settings.encrypt:
            self._node.get_logger().warning(f'{key.owner} is unencrypted: {reason}')
        self._unencrypted[key] = time.monotonic()

    @staticmethod
    def _send(holder: Holder, start: bytes, encrypt: bool, send: Send, packet: bytes) -> None:
        if not holder.revoked:
            send(holder.opener.seal(start, packet, encrypt))


def _lose(packet: bytes) -> None:
    """A released robot takes nothing but answers."""
