"""Attributes that are worked out on first use."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """`functools.cached_property` for the objects that each thread makes for its own slice.

    In Python 3.11 that one holds a lock for all instances of the class, so the threads would take turns.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


class once(lazy[Value]):
    """For an object that threads share: one of them works the attribute out, and the others wait for it."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        super().__init__(compute)
        self._lock = threading.RLock()  # not on the instance, which could then not be pickled

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        with self._lock:
            if instance is not None and (name := self._compute.__name__) in vars(instance):
                value: Value = vars(instance)[name]
                return value
            return super().__get__(instance, owner)
