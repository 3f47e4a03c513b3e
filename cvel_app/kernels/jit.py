"""The one way that CVEL compiles a loop: free of the GIL, and for the one signature that its annotations give."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.extending import register_jitable

from cvel_app.kernels import store

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no "nnan" or "ninf", since the solver must be able to see a value that is not finite.
OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy"}
KERNELS: list["Kernel"] = []  # those of the modules that have been imported

_NUMBAS_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator"

_config: Any = numba.config
_lock = threading.RLock()
_folders: dict[Callable[..., Any], Path] = {}  # where numba is to read or save each function
_listeners: list[Callable[[bool], None]] = []


def kernel(function: Function) -> Function:
    """A loop that Python calls. Arguments go by position, and any of another type than annotated is a TypeError."""
    KERNELS.append(Kernel(function))
    return cast(Function, KERNELS[-1])


def inner(function: Function) -> Function:
    """A function that only kernels call. It is compiled into them, and stays plain Python for any other caller."""
    return cast(Function, register_jitable(**OPTIONS)(function))


@contextmanager
def announcing(listener: Callable[[bool], None]) -> Iterator[None]:
    """Tell the listener of each kernel that is compiled on its first use, and whether a saved copy was damaged."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


class Kernel:
    """On its first call it is read from the installation's set or the user's cache, or else compiled for the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__doc__ = function, function.__doc__
        self.name = f"{function.__module__.removeprefix(f'{__package__}.')}.{function.__name__}"
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)

    def load(self) -> Callable[..., Any]:
        with _lock:
            if self._compiled is None and (folder := store.find(self.name)) is not None:
                self._compiled = self._dispatcher(folder)
            if self._compiled is None:
                for listener in _listeners:
                    listener(any((root / self.name).exists() for root in store.roots()))
                with store.cache_draft(self.name) as draft:
                    self._compiled = self._dispatcher(draft)
            return self._compiled

    def save_in(self, root: Path) -> None:
        """Compile it afresh, into a set or a cache."""
        with _lock, store.draft(root / self.name) as draft:
            self._dispatcher(draft)

    def _dispatcher(self, folder: Path) -> Callable[..., Any]:
        """numba reads the function from the folder or, if that is empty, compiles it and saves it there."""
        hints = get_type_hints(self.function, include_extras=True)
        signature = tuple(numba.typeof(_example(hint)) for name, hint in hints.items() if name != "return")
        _folders[self.function] = folder
        # The setting is put back, since the program that imports CVEL may use numba too.
        before = _config.CACHE_LOCATOR_CLASSES
        _config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__},{before or _NUMBAS_LOCATORS}"
        try:
            compiled: Any = numba.njit(cache=True, nogil=True, **OPTIONS)(self.function)
        finally:
            _config.CACHE_LOCATOR_CLASSES = before
        compiled.compile(signature)
        compiled.disable_compile()
        return cast(Callable[..., Any], compiled)


def _example(hint: Any) -> Any:
    """A value of an annotated type: a number, one of `arrays`, or a named tuple of those."""
    if get_origin(hint) is Annotated:
        _, dtype, dimensions = get_args(hint)
        return np.empty((2,) * dimensions, dtype)
    if issubclass(hint, tuple):
        return hint(*map(_example, get_type_hints(hint, include_extras=True).values()))
    return hint()


class Locator:
    """For NUMBA_CACHE_LOCATOR_CLASSES. numba's own locators go by the source's path, and demand a folder to write."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator | None":
        return cls(_folders[function]) if function in _folders else None

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return store.stamp()

    def get_disambiguator(self) -> str:
        return "0"
