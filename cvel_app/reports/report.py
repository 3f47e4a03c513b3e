"""A result on paper: the JSON report, and the tables of measurements and convergence. Slices count from 1 in all."""

import hashlib
import json
import math
import platform
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.core.version import VERSION
from cvel_app.io.atomic import write_atomically
from cvel_app.io.tables import write_csv
from cvel_app.segmentation.measure import Measurements, measure
from cvel_app.segmentation.result import Flag, Result
from cvel_app.solver.history import Record

FORMAT = "cvel-report"
FORMAT_VERSION = 1


def save_report(path: str | Path, result: Result, *, opened: Collection[int] = (), overwrite: bool = False) -> None:
    """Write what went into a result and what came out: enough to repeat it exactly. It names no patient or file.

    `opened` are slices whose masks came from a file, with or without corrections. Their pixels are recorded.
    """
    write_atomically(path, _as_json(_report(result, opened)).encode(), overwrite=overwrite, scan=result.scan)


def save_measurements(
    path: str | Path, scan: Scan, mask: Mask, flags: Iterable[Flag] = (), *, overwrite: bool = False
) -> None:
    """Write a row for each slice and one for the total. What needs a spacing that the scan lacks is left empty."""
    measured = measure(scan, mask)
    kinds: list[list[str]] = [[] for _ in mask]
    for flag in flags:
        kinds[flag.slice].append(flag.kind)
    rows = [[i + 1, *_slice_figures(measured, i).values(), "; ".join(kinds[i])] for i in range(len(mask))]
    rows.append(["total", int(measured.pixels.sum()), None, _rounded(measured.volume_ml), _rounded(measured.mean), ""])
    header = ["slice", "pixels", "area_mm2", "volume_ml", "mean_hu" if scan.hounsfield else "mean_grey", "flags"]
    write_csv(path, header, rows, overwrite=overwrite, scan=scan)


def save_history(path: str | Path, history: Mapping[int, Sequence[Record]], *, overwrite: bool = False) -> None:
    """Write a row for each iteration of each slice."""
    rows = [[index + 1, *record] for index in sorted(history) for record in history[index]]
    write_csv(path, ["slice", *Record._fields], rows, overwrite=overwrite)


def mask_digest(mask: Mask) -> str:
    return hashlib.sha256(np.packbits(mask).data).hexdigest()


def _report(result: Result, opened: Collection[int]) -> dict[str, Any]:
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
        "volume_ml": _rounded(measured.volume_ml),
        "mean": _rounded(measured.mean),
        "mask_sha256": mask_digest(result.mask),
        "flags": [{**flag._asdict(), "slice": flag.slice + 1} for flag in result.flags],
        "missed_landmarks": [
            {"slice": m.slice + 1, "number": int(m.number) + 1, "x": float(m.x), "y": float(m.y), "reason": m.reason}
            for m in result.missed
        ],
        "slices": [
            {"slice": i + 1, **_slice_figures(measured, i), "iterations": len(run.history), "stop": run.stop}
            for i, run in runs.items()
        ],
        "landmarks": [
            {"slice": index + 1, "x": x, "y": y, "label": label}
            for index, points in result.landmarks.items()
            for (x, y), label in zip(points.tolist(), result.landmarks.labels_on(index), strict=True)
        ],
        "start": _as_runs(() if result.start is None else result.start),
        "painted": _as_runs(final & ~own for final, own in zip(result.mask, solved, strict=True)),
        "erased": _as_runs(own & ~final for final, own in zip(result.mask, solved, strict=True)),
    }


def _slice_figures(measured: Measurements, index: int) -> dict[str, float | None]:
    return {
        "pixels": int(measured.pixels[index]),
        "area_mm2": None if measured.areas_mm2 is None else _rounded(measured.areas_mm2[index]),
        "volume_ml": None if measured.volumes_ml is None else _rounded(measured.volumes_ml[index]),
        "mean": _rounded(measured.means[index]),
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else round(float(value), 4)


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
