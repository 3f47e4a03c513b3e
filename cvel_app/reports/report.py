"""The JSON report of a study. Slices count from 1."""

import hashlib
import json
import platform
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.labels import colour_text
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.core.version import VERSION
from cvel_app.imaging.rulers import Ruler
from cvel_app.io.atomic import write_atomically
from cvel_app.reports.figures import part_figures, rounded, slice_figures, volume_figures, volume_note
from cvel_app.reports.study import Member, Study
from cvel_app.segmentation.result import Flag, Result
from cvel_app.segmentation.separate_bleeds import Bleed
from cvel_app.segmentation.volumes import Volumes

FORMAT = "cvel-report"
FORMAT_VERSION = 2  # members may be added within a version


def save_report(path: str | Path, study: Study, *, overwrite: bool = False) -> None:
    """Write what went into each structure and what came out: enough to repeat it. It names no patient or file."""
    write_atomically(path, _as_json(_report(study)).encode(), overwrite=overwrite, scan=study.main.scan)


def mask_digest(mask: Mask) -> str:
    return hashlib.sha256(np.packbits(mask).data).hexdigest()


def _report(study: Study) -> dict[str, Any]:
    scan, (main, *others) = study.main.scan, map(_structure, study.members, study.results)
    notes = (note for result in study.results for note in result.notes)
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
        "volumes": _volumes(study.main.volumes),
        "bleeds": [_bleed(bleed) for bleed in study.bleeds],
        "notes": list(dict.fromkeys([*scan.value_notes, *notes])),  # the scan's other notes may name files
        **main,
        "structures": others,
        "rulers": [_ruler(ruler, scan) for ruler in study.rulers],
    }


def _structure(member: Member, final: Result) -> dict[str, Any]:
    """The figures are those of its final mask. The pixels that were set by hand, or opened, are those of its own."""
    segment, result, opened, reviewed = member
    runs = {index: run for index, run in sorted(result.slices.items()) if index not in opened}
    measured, unsolved = final.measurements, np.zeros(result.scan.shape[1:], bool)
    solved = [runs[index].mask if index in runs else unsolved for index in range(len(result.mask))]
    return {
        "name": segment.name,
        "colour": colour_text(segment.colour),
        "settings": asdict(result.settings),
        "pixels": int(measured.pixels.sum()),
        "volume_ml": rounded(measured.volume_ml),
        "mean": rounded(measured.mean),
        "mask_sha256": mask_digest(final.mask),
        "flags": [_flag(flag, reviewed) for flag in result.flags],
        "missed_landmarks": [
            {"slice": m.slice + 1, "number": int(m.number) + 1, "x": float(m.x), "y": float(m.y), "reason": m.reason}
            for m in result.missed
        ],
        "slices": [
            {"slice": i + 1, **slice_figures(measured, i), "iterations": len(run.history), "stop": run.stop}
            for i, run in runs.items()
        ],
        "landmarks": _points(result.landmarks),
        "seeds": _points(result.seeds),
        "start": _as_runs(() if result.start is None else result.start),
        "opened": [index + 1 for index in sorted(opened)],
        "painted": _as_runs(final & ~own for final, own in zip(result.mask, solved, strict=True)),
        "erased": _as_runs(own & ~final for final, own in zip(result.mask, solved, strict=True)),
    }


def _points(landmarks: Landmarks) -> list[dict[str, Any]]:
    return [
        {"slice": index + 1, "x": x, "y": y, "label": label}
        for index, points in landmarks.items()
        for (x, y), label in zip(points.tolist(), landmarks.labels_on(index), strict=True)
    ]


def _bleed(bleed: Bleed) -> dict[str, Any]:
    return {"volume_ml": rounded(bleed.volume_ml), "pixels": bleed.pixels, "slice": bleed.slice + 1, "at": bleed.at}


def _ruler(ruler: Ruler, scan: Scan) -> dict[str, Any]:
    length = None if scan.spacing is None else rounded(ruler.length(scan))
    return {"ends": [{"slice": index + 1, "x": x, "y": y} for x, y, index in ruler], "length_mm": length}


def _volumes(volumes: Volumes | None) -> dict[str, Any] | None:
    if volumes is None:
        return None
    figures = volume_figures(volumes) | part_figures(volumes)
    return {**figures, "whole_head": not volumes.partial, "note": volume_note(volumes)}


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
