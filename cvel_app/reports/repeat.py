"""Making a report's result again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.inputs import checked_slices
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.limits import check_size
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import has_fingerprint
from cvel_app.reports.report import FORMAT, FORMAT_VERSION, mask_digest
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.volumes import Compartments, Partition
from cvel_app.solver.parameters import Parameters

_MOST_BYTES = 2**28  # more than a report with the most landmarks allowed


@dataclass(frozen=True, eq=False)
class Recorded:
    """What a report says went into its result."""

    made_with: str
    fingerprint: str
    series: int | None
    spacing: tuple[float, float] | None
    slice_gap: float | None
    settings: Settings
    slices: list[int]
    opened: list[int]  # the slices whose masks came from a file, and were not solved
    landmarks: Landmarks
    start: Mask | None
    painted: Mask | None
    erased: Mask | None
    digest: str
    reviewed: frozenset[tuple[int, str]]  # the slice index and kind of flags

    def scan_from(self, source: Scan) -> Scan:
        """The report's scan, with any spacing that was typed for it."""
        if not has_fingerprint(source, self.fingerprint):
            raise InputError("The report was made from another scan or series: the pixels differ.")
        return replace(source, spacing=source.spacing if source.geometry else self.spacing, slice_gap=self.slice_gap)

    def with_strokes(self, result: Result, partition: Partition) -> Result:
        """`partition` divides any slice, so that opened masks count in the labels and volumes too."""
        mask = result.mask if self.painted is None else result.mask | self.painted
        mask = mask if self.erased is None else mask & ~self.erased
        covered = {*self.slices, *self.opened, *np.flatnonzero(mask.any(axis=(1, 2))).tolist()}

        def of_covered(index: int, plane: Mask) -> Compartments | None:
            return partition(index, plane) if index in covered else None

        return replace(result, mask=mask, partition=result.partition and of_covered)

    def matches(self, result: Result) -> bool:
        return mask_digest(result.mask) == self.digest


def load_report(path: str | Path) -> Recorded:
    report = _read(Path(path))
    try:
        if not isinstance(report["version"], int):
            raise ValueError("its version is not a whole number")
        if report["version"] > FORMAT_VERSION:
            raise InputError(f"it is from a newer release, CVEL {report['cvel_version']}. Update CVEL to repeat it.")
        return _recorded(report)
    except InputError as error:
        raise InputError(f"Cannot use the report {path}: {error}") from error
    except KeyError as error:
        raise InputError(f"The report {path} is damaged: it lacks {error}.") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The report {path} is damaged: {error}.") from error


def _read(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is too large to be a CVEL report.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        report = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a CVEL report: it is not valid JSON ({error}).") from error
    if not isinstance(report, dict) or report.get("format") != FORMAT:
        raise InputError(f"{path} is not a CVEL report. `cvel segment --report` writes one.")
    return report


def _recorded(report: Mapping[str, Any]) -> Recorded:
    scan, settings = report["scan"], report["settings"]
    count, rows, columns = shape = tuple(scan["shape"])
    check_size(count, rows, columns)
    if not isinstance(settings["guided"], bool):
        raise ValueError("guided must be true or false")
    spacing, gap = scan["spacing_mm"], scan["typed_slice_gap_mm"]
    height, width = spacing or (1, 1)
    return Recorded(
        made_with=f"CVEL {report['cvel_version']} on {report['platform']}",
        fingerprint=scan["fingerprint"],
        series=None if scan["series"] is None else int(scan["series"]),
        spacing=None if spacing is None else (_length(height), _length(width)),
        slice_gap=None if gap is None else _length(gap),
        settings=Settings(
            settings["target"], settings["model"], Parameters(**settings["parameters"]), settings["guided"]
        ),
        slices=checked_slices([entry["slice"] - 1 for entry in report["slices"]], count),
        opened=checked_slices([number - 1 for number in report.get("opened", ())], count),
        landmarks=_landmarks(report["landmarks"]),
        start=_from_runs(report["start"], shape),
        painted=_from_runs(report["painted"], shape),
        erased=_from_runs(report["erased"], shape),
        digest=report["mask_sha256"],
        reviewed=frozenset(
            (flag["slice"] - 1, flag["kind"]) for flag in report.get("flags", ()) if flag.get("reviewed")
        ),
    )


def _length(millimetres: float) -> float:
    if not 0 < millimetres < np.inf:
        raise ValueError(f"a spacing must be above 0, not {millimetres}")
    return float(millimetres)


def _landmarks(entries: Sequence[Mapping[str, Any]]) -> Landmarks:
    points: dict[int, list[tuple[float, float]]] = {}
    labels: dict[int, list[str]] = {}
    for entry in entries:
        points.setdefault(entry["slice"] - 1, []).append((entry["x"], entry["y"]))
        labels.setdefault(entry["slice"] - 1, []).append(str(entry["label"]))
    return Landmarks(points, labels)


def _from_runs(entries: Sequence[Mapping[str, Any]], shape: tuple[int, ...]) -> Mask | None:
    if not entries:
        return None
    mask = np.zeros(shape, bool)
    for entry in entries:
        [index], runs = checked_slices([entry["slice"] - 1], len(mask)), entry["runs"]
        if min(runs) < 0 or sum(runs) != mask[index].size:
            raise ValueError(f"the runs of slice {index + 1} do not add up to its size")
        mask[index] = np.repeat(np.arange(len(runs)) % 2 == 1, runs).reshape(shape[1:])
    return mask
