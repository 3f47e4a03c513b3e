"""CVEL: brain segmentation in head CT, corrected with a few landmarks. docs/api.md describes these names.

All else in the package is private. Names load on first use, so that the window need not wait for the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cvel_app.core.errors import CancelledError, CvelError, ExportError, InputError, NoBrainError, SolverError
from cvel_app.core.version import VERSION

if TYPE_CHECKING:
    from cvel_app.core.landmarks import Landmarks
    from cvel_app.core.scan import Scan
    from cvel_app.io.landmarks.files import load_landmarks, save_landmarks
    from cvel_app.io.masks.load import load_mask
    from cvel_app.io.outputs.api import export_labels, export_mask, export_scan, export_structures
    from cvel_app.io.scans.load import list_series, load
    from cvel_app.segmentation.api import measure, pick_landmarks, segment
    from cvel_app.segmentation.result import Result
    from cvel_app.solver.parameters import Parameters

__version__ = VERSION

__all__ = [
    "CancelledError",
    "CvelError",
    "ExportError",
    "InputError",
    "Landmarks",
    "NoBrainError",
    "Parameters",
    "Result",
    "Scan",
    "SolverError",
    "export_labels",
    "export_mask",
    "export_scan",
    "export_structures",
    "list_series",
    "load",
    "load_landmarks",
    "load_mask",
    "measure",
    "pick_landmarks",
    "save_landmarks",
    "segment",
]

_HOMES = {
    "Landmarks": "core.landmarks",
    "Parameters": "solver.parameters",
    "Result": "segmentation.result",
    "Scan": "core.scan",
    "export_labels": "io.outputs.api",
    "export_mask": "io.outputs.api",
    "export_scan": "io.outputs.api",
    "export_structures": "io.outputs.api",
    "list_series": "io.scans.load",
    "load": "io.scans.load",
    "load_landmarks": "io.landmarks.files",
    "load_mask": "io.masks.load",
    "measure": "segmentation.api",
    "pick_landmarks": "segmentation.api",
    "save_landmarks": "io.landmarks.files",
    "segment": "segmentation.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
