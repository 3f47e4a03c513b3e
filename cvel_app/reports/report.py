"""The JSON report of a result. Slices count from 1."""

import hashlib
import json
import platform
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.version import VERSION
from cvel_app.io.atomic import write_atomically
from cvel_app.reports.figures import rounded, slice_figures, volume_figures, volume_note
from cvel_app.segmentation.result import Flag, Result
from cvel_app.segmentation.volumes import Volumes

FORMAT = "cvel-report"
FORMAT_VERSION = 1  # members may be added within a version


def save_report(
    path: str | Path,
    result: Result,
    *,
    opened: Collection[int] = (),
    reviewed: Collection[tuple[int, str]] = (),
    overwrite: bool = False,
) -> None:
    """Write what went into a result and what came out: enough to repeat it exactly. It names no patient or file.

    `opened` are slices whose masks came from a file, with or without corrections. Their pixels are recorded.
    `reviewed` are the slice index and kind of each flag that the user has looked at.
    """
    text = _as_json(_report(result, opened, reviewed))
    write_atomically(path, text.encode(), overwrite=overwrite, scan=result.scan)


def mask_digest(mask: Mask) -> str:
    return hashlib.sha256(np.packbits(mask).data).hexdigest()


def _report(result: Result, opened: Collection[int], reviewed: Collection[tuple[int, str]]) -> dict[str, Any]:
    scan, measured = result.scan, result.measurements
    runs = {index: run for index, run in sorted(result.slices.items()) if index not in opened}
    unsolved = np.zeros(scan.shape[1:], bool)
    solved = [runs[index].mask if index in runs else unsolved for index in range(len(result.mask))]
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "cvel_version": VERSION,
        "platform": f"{platform.system()} {platform.machine()}, NumPy {np.__version__}",
        "scan": {
            "fingerprint": scan.fingerprint,
            "series": scan.series,
            "shape": scan.shape,
            "hounsfield": scan.hounsfield,
            "spacing_mm": None if scan.spacing is None else [float(side) for side in scan.spacing],
            "typed_slice_gap_mm": scan.slice_gap,
        },
        "settings": asdict(result.settings),
        "pixels": int(measured.pixels.sum()),
        "volume_ml": rounded(measured.volume_ml),
        "mean": rounded(measured.mean),
        "volumes": _volumes(result.volumes),
        "notes": [*scan.value_notes, *result.notes],  # the scan's other notes may name files
        "mask_sha256": mask_digest(result.mask),
        "flags": [_flag(flag, reviewed) for flag in result.flags],
        "missed_landmarks": [
            {"slice": m.slice + 1, "number": int(m.number) + 1, "x": float(m.x), "y": float(m.y), "reason": m.reason}
            for m in result.missed
        ],
        "slices": [
            {"slice": i + 1, **slice_figures(measured, i), "iterations": len(run.history), "stop": run.stop}
            for i, run in runs.items()
        ],
        "landmarks": [
            {"slice": index + 1, "x": x, "y": y, "label": label}
            for index, points in result.landmarks.items()
            for (x, y), label in zip(points.tolist(), result.landmarks.labels_on(index), strict=True)
        ],
        "start": _as_runs(() if result.start is None else result.start),
        "opened": [index + 1 for index in sorted(opened)],
        "painted": _as_runs(final & ~own for final, own in zip(result.mask, solved, strict=True)),
        "erased": _as_runs(own & ~final for final, own in zip(result.mask, solved, strict=True)),
    }


def _volumes(volumes: Volumes | None) -> dict[str, Any] | None:
    if volumes is None:
        return None
    return {**volume_figures(volumes), "whole_head": not volumes.partial, "note": volume_note(volumes)}


def _flag(flag: Flag, reviewed: Collection[tuple[int, str]]) -> dict[str, Any]:
    at = None if flag.at is None else [round(coordinate, 1) for coordinate in flag.at]
    return {**flag._asdict(), "slice": flag.slice + 1, "at": at, "reviewed": (flag.slice, flag.kind) in reviewed}


def _as_runs(planes: Iterable[Mask]) -> list[dict[str, Any]]:
    """For each plane that is not empty, the lengths of its runs, row after row: outside first, then inside, in turn."""
    entries = []
    for index, plane in enumerate(planes):
        if plane.any():
            changes = np.flatnonzero(np.diff(plane.ravel(), prepend=False))
            entries.append({"slice": index + 1, "runs": np.diff(changes, prepend=0, append=plane.size).tolist()})
    return entries


def _as_json(report: Mapping[str, Any]) -> str:
    """JSON with a line for each member and for each entry of a list, so that thousands of landmarks stay readable."""

    def text(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {json.dumps(entry, allow_nan=False)}" for entry in value) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    return "{\n" + ",\n".join(f'  "{name}": {text(value)}' for name, value in report.items()) + "\n}\n"
