"""Redoing a piece of drawing only when what it shows has changed."""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Keeps one value for as long as its sources are the very same objects, or equal ints or tuples."""

    def __init__(self) -> None:
        self._kept: tuple[tuple[object, ...], Value] | None = None

    def get(self, make: Callable[[], Value], *sources: object) -> Value:
        if self._kept is None or not all(map(_same, sources, self._kept[0])):
            self._kept = sources, make()
        return self._kept[1]

    def clear(self) -> None:
        self._kept = None


def _same(new: object, old: object) -> bool:
    return new is old or (isinstance(new, int | tuple) and new == old)
