"""A dictionary of bounded size."""

from typing import TypeVar

Key = TypeVar('Key')
Value = TypeVar('Value')


class Lru(dict[Key, Value]):
    """Keeps the ``limit`` entries that were put last, oldest first."""

    def __init__(self, limit: int) -> None:
        self._limit = limit

    def put(self, key: Key, value: Value) -> Value:
        self.pop(key, None)
        self[key] = value
        if len(self) > self._limit:
            del self[next(iter(self))]
        return value
