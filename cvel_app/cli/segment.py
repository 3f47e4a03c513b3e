"""`cvel segment`: one scan in; its mask out, with any report, tables and overlay."""

from argparse import Namespace
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cvel_app.cli.arguments import settings_from
from cvel_app.cli.console import progress_bar, say
from cvel_app.cli.findings import size_of, volumes_of, warnings_about
from cvel_app.cli.garbage import collecting
from cvel_app.cli.outputs import check_outputs, write_outputs
from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import load
from cvel_app.io.scans.series import some_of
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.settings import Settings

if TYPE_CHECKING:
    from cvel_app.segmentation.segmenter import Segmenter


class _Made(NamedTuple):
    result: Result
    lone: int | None  # the slice, if only one was asked for
    reviewed: frozenset[tuple[int, str]] = frozenset()


def run(arguments: Namespace) -> int:
    made = _repeat(arguments) if arguments.repeat else _segment(arguments)
    notes = write_outputs(arguments, *made)
    for message in (*made.result.notes, *warnings_about(made.result), *notes):
        say(message)
    print(size_of(made.result), *volumes_of(made.result), sep="\n")
    return 0


def _segment(arguments: Namespace) -> _Made:
    scan = _read(arguments.input, arguments.series)
    slices = _slices(arguments.slices, len(scan.pixels))
    index = _lone(slices)
    check_outputs(arguments, scan, index)
    landmarks, start = _landmarks(arguments, scan, index), _start(arguments, scan, index)
    segmenter = _segmenter(scan, settings_from(arguments))
    if arguments.pick is not None:
        landmarks = _joined(landmarks, _picked(segmenter, slices, *arguments.pick))
    return _Made(_solve(segmenter, slices, landmarks, start), index)


def _repeat(arguments: Namespace) -> _Made:
    from cvel_app.reports.repeat import load_report

    recorded = load_report(arguments.repeat)
    scan = recorded.scan_from(_read(arguments.input, arguments.series or recorded.series))
    index = _lone(recorded.slices)
    check_outputs(arguments, scan, index)
    segmenter = _segmenter(scan, recorded.settings)
    solved = _solve(segmenter, recorded.slices, recorded.landmarks, recorded.start)
    result = recorded.with_strokes(solved, segmenter.compartments)
    if recorded.matches(result):
        say("The mask is the report's, pixel for pixel.")
        return _Made(result, index, recorded.reviewed)
    say(f"Warning: the mask differs from the report's, which was made with {recorded.made_with}.")
    return _Made(result, index)


def _read(path: Path, series: int | None) -> Scan:
    with progress_bar("Reading") as progress:
        scan = load(path, series, progress)
    for note in scan.notes:
        say(note)
    return scan


def _slices(ranges: list[range] | None, count: int) -> list[int]:
    if ranges is None:
        return list(range(count))
    if (last := max(span.stop for span in ranges)) > count:
        raise InputError(f"There is no slice {last}: the scan has {count}.")
    return sorted({index for span in ranges for index in span})


def _lone(slices: list[int]) -> int | None:
    """With one slice asked for, a file that names no slice is about that one."""
    return slices[0] if len(slices) == 1 else None


def _landmarks(arguments: Namespace, scan: Scan, index: int | None) -> Landmarks:
    if arguments.landmarks is None:
        return Landmarks()
    from cvel_app.io.landmarks.files import load_landmarks

    landmarks, warnings = load_landmarks(arguments.landmarks, scan, index=index)
    for warning in warnings:
        say(warning)
    return landmarks


def _start(arguments: Namespace, scan: Scan, index: int | None) -> Mask | None:
    if arguments.start is None:
        return None
    from cvel_app.io.masks.load import open_mask

    opened = open_mask(arguments.start, scan, index)
    for note in opened.notes:
        say(note)
    if arguments.segment is None and len(opened.segments) > 1:
        say(f"Joined the segments of {opened.name}: {some_of(list(opened.titles.values()))}. --segment takes one.")
    return opened.mask(arguments.segment)


def _segmenter(scan: Scan, settings: Settings) -> "Segmenter":
    # Only now, with the input found good, is the solver worth loading.
    from cvel_app.segmentation.segmenter import Segmenter

    with collecting(), _announcing_compiler(), progress_bar("Finding the head") as progress:
        return Segmenter(scan, settings, progress)


def _picked(segmenter: "Segmenter", slices: list[int], low: float | None, high: float | None) -> Landmarks:
    if low is None:
        low = segmenter.picking_bound()
        say(f"Picking from {low:.4g}, the bound measured on the scan.")
    picked = segmenter.pick_landmarks(low, high, slices=slices)
    say(f"Landmarks picked: {picked.count:,}." if picked else "No landmarks were picked: too little is in range.")
    return picked


def _solve(segmenter: "Segmenter", slices: list[int], landmarks: Landmarks, start: Mask | None) -> Result:
    with collecting(), _announcing_compiler(), progress_bar("Segmenting", "slice") as progress:
        return segmenter.run(landmarks, start, slices, progress)


def _joined(own: Landmarks, picked: Landmarks) -> Landmarks:
    indices = {*own, *picked}
    return Landmarks(
        {index: np.vstack([own.on(index), picked.on(index)]) for index in indices},
        {index: own.labels_on(index) + picked.labels_on(index) for index in indices},
    )


def _announcing_compiler() -> AbstractContextManager[None]:
    from cvel_app.kernels import jit

    return jit.announcing(_announce)


@cache
def _announce(damaged: bool) -> None:
    if damaged:
        say("A compiled kernel is damaged, and is being made anew. `cvel compile` mends the installation's own copy.")
    else:
        say("Compiling kernels on their first use, which can take a minute. `cvel compile` does all of them ahead.")
