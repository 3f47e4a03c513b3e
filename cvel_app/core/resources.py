"""The one place that finds the files in `resources` and `docs`."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def resource_path(name: str) -> Path:
    return _folder("resources") / name


def manual_path(name: str) -> Path:
    return _folder("docs") / name


def _folder(name: str) -> Path:
    """A wheel or a bundle holds the folder inside the package; a checkout holds it beside the package."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name
