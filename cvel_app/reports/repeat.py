"""Making a report's structures again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.inputs import checked_slices
from cvel_app.core.labels import MOST_LESIONS, STRUCTURES, Segment, checked_colour, plain_name
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.limits import check_size
from cvel_app.core.progress import Progress
from cvel_app.core.scan import Scan
from cvel_app.imaging.rulers import Ruler
from cvel_app.io.scans.load import has_fingerprint
from cvel_app.reports.report import FORMAT, FORMAT_VERSION, mask_digest
from cvel_app.reports.study import Member, Study, parts_on_slice
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Compartments
from cvel_app.solver.parameters import Parameters

if TYPE_CHECKING:
    from cvel_app.segmentation.segmenter import Segmenter

_MOST_BYTES = 2**28  # more than a report with the most landmarks allowed


@dataclass(frozen=True, eq=False)
class RecordedStructure:
    segment: Segment
    settings: Settings
    slices: list[int]
    opened: list[int]  # the slices whose masks came from a file, and were not solved
    landmarks: Landmarks
    seeds: Landmarks
    start: Mask | None
    painted: Mask | None
    erased: Mask | None
    digest: str
    reviewed: frozenset[tuple[int, str]]  # the slice index and kind of flags

    def again(self, segmenter: "Segmenter", progress: Progress | None) -> Result:
        # With a start, be it an empty one, a lesion that was only painted is not refused for want of a seed.
        start = np.zeros(segmenter.scan.shape, bool) if self.start is None else self.start
        result = segmenter.run(self.landmarks, start, self.slices, progress)
        mask = result.mask if self.painted is None else result.mask | self.painted
        mask = mask if self.erased is None else mask & ~self.erased
        return replace(result, mask=mask, start=self.start, partition=None)

    def covered(self, result: Result) -> set[int]:
        """The slices that have a mask, be it an empty one."""
        return {*self.slices, *self.opened, *np.flatnonzero(result.mask.any(axis=(1, 2))).tolist()}


@dataclass(frozen=True, eq=False)
class Recorded:
    """What a report says went into its study."""

    made_with: str
    fingerprint: str
    series: int | None
    spacing: tuple[float, float] | None
    slice_gap: float | None
    main: RecordedStructure
    others: tuple[RecordedStructure, ...]
    rulers: tuple[Ruler, ...]

    def scan_from(self, source: Scan) -> Scan:
        """The report's scan, with any spacing that was typed for it."""
        if not has_fingerprint(source, self.fingerprint):
            raise InputError("The report was made from another scan or series: the pixels differ.")
        return replace(source, spacing=source.spacing if source.geometry else self.spacing, slice_gap=self.slice_gap)

    def again(self, segmenter: "Segmenter", progress: Progress | None = None) -> tuple[Study, bool]:
        """The study, and whether its masks are the report's. `segmenter` is that of the main structure."""
        main = self.main.again(segmenter, progress)
        others = [
            each.again(segmenter.with_settings(each.settings, seeds=each.seeds), progress) for each in self.others
        ]
        covered, targets = self.main.covered(main), [each.segment.kind for each in self.others]
        parts = [(result.mask, each.covered(result)) for each, result in zip(self.others, others, strict=True)]

        def divide(index: int, plane: Mask) -> Compartments | None:
            planes = [mask[index] if index in own else None for mask, own in parts]
            return segmenter.compartments(index, plane, parts_on_slice(targets, planes)) if index in covered else None

        results = replace(main, partition=divide if segmenter.in_head and covered else None), *others
        pairs = list(zip((self.main, *self.others), results, strict=True))
        members = tuple(Member(each.segment, result, each.opened, each.reviewed) for each, result in pairs)
        study = Study(members, self.rulers)
        if all(mask_digest(final.mask) == each.digest for (each, _), final in zip(pairs, study.results, strict=True)):
            return study, True
        return Study(tuple(member._replace(reviewed=()) for member in members), self.rulers), False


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
    except (TypeError, ValueError, OverflowError, AttributeError) as error:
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
    """Version 2 only adds members, so a report of version 1 is one with a single structure and no seeds."""
    scan = report["scan"]
    count, rows, columns = shape = tuple(scan["shape"])
    check_size(count, rows, columns)
    if len(report.get("structures", ())) > MOST_LESIONS + len(STRUCTURES):
        raise ValueError("it has more structures than CVEL can hold")
    others = tuple(_structure(entry, shape) for entry in report.get("structures", ()))
    if not all(TARGETS[each.segment.kind].part for each in others):
        raise ValueError("it has two main structures")
    spacing, gap = scan["spacing_mm"], scan["typed_slice_gap_mm"]
    height, width = spacing or (1, 1)
    return Recorded(
        made_with=f"CVEL {report['cvel_version']} on {report['platform']}",
        fingerprint=scan["fingerprint"],
        series=None if scan["series"] is None else int(scan["series"]),
        spacing=None if spacing is None else (_length(height), _length(width)),
        slice_gap=None if gap is None else _length(gap),
        main=_structure(report, shape),
        others=others,
        rulers=tuple(
            Ruler.checked([(end["x"], end["y"], end["slice"] - 1) for end in entry["ends"]], shape)
            for entry in report.get("rulers", ())
        ),
    )


def _structure(report: Mapping[str, Any], shape: tuple[int, ...]) -> RecordedStructure:
    settings, count = report["settings"], shape[0]
    if not isinstance(settings["guided"], bool):
        raise ValueError("guided must be true or false")
    target = str(settings["target"])
    colour = checked_colour(report["colour"]) if "colour" in report else Segment.named(target).colour
    return RecordedStructure(
        segment=Segment(plain_name(str(report.get("name", ""))) or target, target, colour),
        settings=Settings(target, settings["model"], Parameters(**settings["parameters"]), settings["guided"]),
        slices=checked_slices([entry["slice"] - 1 for entry in report["slices"]], count),
        opened=checked_slices([number - 1 for number in report.get("opened", ())], count),
        landmarks=_landmarks(report["landmarks"]),
        seeds=_landmarks(report.get("seeds", ())),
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
