"""`cvel segment`: one scan in; its mask out, with any report, tables and overlay."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from cvel_app.cli.arguments import settings_from
from cvel_app.cli.console import progress_bar, say
from cvel_app.cli.findings import size_of, warnings_about
from cvel_app.cli.garbage import collecting
from cvel_app.cli.outputs import check_outputs, write_outputs
from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import load
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.settings import Settings


def run(arguments: Namespace) -> int:
    result, index = _repeat(arguments) if arguments.repeat else _segment(arguments)
    notes = write_outputs(arguments, result, index)
    for message in (*warnings_about(result), *notes):
        say(message)
    print(size_of(result))
    return 0


def _segment(arguments: Namespace) -> tuple[Result, int | None]:
    scan = _read(arguments.input, arguments.series)
    slices = _slices(arguments.slices, len(scan.pixels))
    index = _lone(slices)
    check_outputs(arguments, scan, index)
    landmarks, start = _landmarks(arguments, scan, index), _start(arguments, scan, index)
    return _solve(scan, settings_from(arguments), slices, landmarks, start, arguments.pick), index


def _repeat(arguments: Namespace) -> tuple[Result, int | None]:
    from cvel_app.reports.repeat import load_report

    recorded = load_report(arguments.repeat)
    scan = recorded.scan_from(_read(arguments.input, arguments.series or recorded.series))
    index = _lone(recorded.slices)
    check_outputs(arguments, scan, index)
    result = recorded.with_strokes(_solve(scan, recorded.settings, recorded.slices, recorded.landmarks, recorded.start))
    if recorded.matches(result):
        say("The mask is the report's, pixel for pixel.")
    else:
        say(f"Warning: the mask differs from the report's, which was made with {recorded.made_with}.")
    return result, index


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
    from cvel_app.io.masks.load import load_mask

    return load_mask(arguments.start, scan, index=index)


def _solve(
    scan: Scan,
    settings: Settings,
    slices: list[int],
    landmarks: Landmarks,
    start: Mask | None,
    bounds: tuple[float, float | None] | None = None,
) -> Result:
    # Only now, with the input found good, is the solver worth loading.
    from cvel_app.segmentation.segmenter import Segmenter

    with collecting(), progress_bar("Finding the head") as progress:
        segmenter = Segmenter(scan, settings, progress)
    if bounds is not None:
        picked = segmenter.pick_landmarks(*bounds, slices=slices)
        say(f"Landmarks picked: {picked.count:,}." if picked else "No landmarks were picked: too little is in range.")
        landmarks = _joined(landmarks, picked)
    with collecting(), progress_bar("Segmenting", "slice") as progress:
        return segmenter.run(landmarks, start, slices, progress)


def _joined(own: Landmarks, picked: Landmarks) -> Landmarks:
    indices = {*own, *picked}
    return Landmarks(
        {index: np.vstack([own.on(index), picked.on(index)]) for index in indices},
        {index: own.labels_on(index) + picked.labels_on(index) for index in indices},
    )
