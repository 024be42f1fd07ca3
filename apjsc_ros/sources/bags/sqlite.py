"""The sqlite3 container of rosbag2, in every version of its schema."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from apjsc_ros.sources.bags import storage
from apjsc_ros.sources.bags.storage import Contents, Storage, Topic

MAGIC = b'SQLite format 3\0'


class Sqlite(Storage):
    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        return self._select('data')

    def messages(self, name: str) -> Iterator[tuple[Topic, int, bytes]]:
        return self._select('data', name)

    def _index(self) -> Contents:
        contents = Contents()
        for topic, time, _ in self._select("x''"):
            contents.add(topic, 1, time, time)
        return contents

    def _select(self, data: str, name: str | None = None) -> Iterator[tuple[Topic, int, bytes]]:
        with self._connect() as database:
            topics = _topics(database)
            keys = ','.join(str(key) for key, each in topics.items() if name in (None, each.name))
            # Row order needs neither an index, which may be damaged, nor a sort.
            for key, time, message in database.execute(
                f'SELECT topic_id, timestamp, {data} FROM messages NOT INDEXED '
                f'WHERE topic_id IN ({keys}) ORDER BY id'
            ):
                if key in topics and isinstance(time, int) and isinstance(message, bytes):
                    yield topics[key], time, message
                else:
                    self.warn(storage.DAMAGED)

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        # A recorder that was killed leaves its last messages in a log, which immutable ignores.
        log = self.path.with_name(self.path.name + '-wal')
        mode = 'mode=ro' if log.exists() and log.stat().st_size else 'immutable=1'
        try:
            uri = f'{self.path.resolve().as_uri()}?{mode}'
            with closing(sqlite3.connect(uri, uri=True)) as database:
                database.text_factory = lambda text: text.decode(errors='replace')
                # Without this, SQLite refuses a file that is shorter than its header says.
                database.execute('PRAGMA writable_schema = ON')
                yield database
        except sqlite3.OperationalError as error:
            self.warn(f'cannot be read as a bag: {error}')
        except (sqlite3.DatabaseError, UnicodeDecodeError):
            self.warn(storage.DAMAGED)


def page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], 'big')
    return size if size > 1 else 1 << 16


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    with suppress(sqlite3.OperationalError):  # Humble and older have no such table
        query = 'SELECT topic_type, encoded_message_definition FROM message_definitions'
        definitions = dict(database.execute(query))
    offers = {}
    with suppress(sqlite3.OperationalError):  # nor has Dashing this column
        offers = dict(database.execute('SELECT rowid, offered_qos_profiles FROM topics'))
    rows = database.execute('SELECT rowid, name, type, serialization_format FROM topics')
    return {
        key: Topic(
            str(name),
            str(kind),
            str(encoding),
            str(definitions.get(kind) or ''),
            storage.offers_latching(offers.get(key)),
        )
        for key, name, kind, encoding in rows
    }
