"""What the window remembers between launches: recent files, parameter presets and its layout."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from cvel_app.core.errors import CvelError, ExportError, InputError
from cvel_app.io.atomic import write_atomically
from cvel_app.solver.parameters import Parameters
from cvel_app.workspace.storage.folders import made

FORMAT_VERSION = 1
MOST_RECENT = 8

Value = TypeVar("Value")


class Preferences:
    """The file is read anew for each change, so that two windows keep each other's."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "preferences.json"
        self._values = self._read()

    def get(self, key: str, default: Value) -> Value:
        value = self._values.get(key)
        return value if isinstance(value, type(default)) else default

    def remember(self, **changes: Any) -> None:
        """For conveniences, which are not worth an error message if they cannot be kept."""
        with suppress(CvelError):
            self._write(changes)

    @property
    def recent(self) -> list[Path]:
        return [Path(entry) for entry in self.get("recent", list[str]()) if isinstance(entry, str)]

    def recent_names(self, path: Path) -> tuple[str, str] | None:
        """What to call a recent path, with the patient's text and without it."""
        names = self.get("recent_names", dict[str, Any]()).get(str(path))
        return (str(names[0]), str(names[1])) if isinstance(names, list) and len(names) == 2 else None

    def add_recent(self, path: Path, names: tuple[str, str] | None = None) -> None:
        self._values |= self._read()
        known = {each: self.recent_names(each) for each in self.recent if each != path.absolute()}
        kept = list({path.absolute(): names, **known}.items())[:MOST_RECENT]
        self.remember(
            recent=[str(each) for each, _ in kept], recent_names={str(each): list(own) for each, own in kept if own}
        )

    def clear_recent(self) -> None:
        self.remember(recent=[], recent_names={}, input_folder="", output_folder="")

    @property
    def presets(self) -> dict[str, Parameters]:
        presets = {}
        for name, values in self.get("presets", dict[str, Any]()).items():
            with suppress(InputError, TypeError):
                presets[name] = Parameters(**values)
        return presets

    def set_preset(self, name: str, parameters: Parameters | None) -> None:
        """None deletes it."""
        self._values |= self._read()
        presets = {**self.presets, name: parameters}
        self._write({"presets": {key: asdict(value) for key, value in sorted(presets.items()) if value is not None}})

    def _read(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            if isinstance(values := json.loads(self._path.read_bytes()), dict):
                return values
        return {}

    def _write(self, changes: dict[str, Any]) -> None:
        self._values |= self._read() | changes
        if self.get("version", 0) > FORMAT_VERSION:
            raise ExportError(f"{self._path} belongs to a newer CVEL, and is left as it is.")
        try:
            made(self._path.parent)
        except OSError as error:
            raise ExportError(f"{self._path.parent} cannot be made: {error.strerror}.") from error
        text = json.dumps({**self._values, "version": FORMAT_VERSION}, indent=2)
        write_atomically(self._path, text.encode(), overwrite=True)
