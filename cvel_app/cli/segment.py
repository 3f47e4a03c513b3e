"""`cvel segment`: one scan in; its mask out, with any report, tables and overlay."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cvel_app.cli.arguments import settings_from
from cvel_app.cli.console import progress_bar, say
from cvel_app.cli.findings import size_of, volumes_of, warnings_about
from cvel_app.cli.garbage import collecting
from cvel_app.cli.outputs import check_outputs, write_outputs
from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.progress import Progress
from cvel_app.core.scan import Scan
from cvel_app.core.words import printable
from cvel_app.io.scans.load import load
from cvel_app.io.scans.series import some_of
from cvel_app.reports.study import Study
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS

if TYPE_CHECKING:
    from cvel_app.segmentation.segmenter import Segmenter


class _Made(NamedTuple):
    study: Study
    lone: int | None  # the slice, if only one was asked for


def run(arguments: Namespace) -> int:
    made = _repeat(arguments) if arguments.repeat else _segment(arguments)
    study = made.study
    with collecting():  # the volumes solve the ventricles, which leaves as much garbage as the mask did
        volumes = list(volumes_of(study.main))
    notes = write_outputs(arguments, *made)
    named = [(member.segment.name, result) for member, result in zip(study.members, study.results, strict=True)]
    warnings = [f"{name}: {warning}" for name, result in named[1:] for warning in warnings_about(result)]
    for message in (*study.main.notes, *warnings_about(study.main), *warnings, *notes):
        say(message)
    print(*(printable(size_of(result, name)) for name, result in named), *volumes, sep="\n")
    if volumes:  # a lone picture is not divided into structures just for this
        for number, bleed in enumerate(study.bleeds, 1):
            print(f"Bleed {number}: {bleed.text}")
    return 0


def _segment(arguments: Namespace) -> _Made:
    scan = _read(arguments.input, arguments.series)
    slices = _slices(arguments.slices, len(scan.pixels))
    index = _lone(slices)
    check_outputs(arguments, scan, index)
    (landmarks, seeds, target), start = _points(arguments, scan, index), _start(arguments, scan, index)
    segmenter = _segmenter(scan, replace(settings_from(arguments), target=target), seeds)
    if arguments.pick is not None:
        landmarks = landmarks.joined(_picked(segmenter, slices, *arguments.pick))
    with _segmenting() as progress:
        return _Made(Study.of(segmenter.run(landmarks, start, slices, progress)), index)


def _repeat(arguments: Namespace) -> _Made:
    from cvel_app.reports.repeat import load_report

    recorded = load_report(arguments.repeat)
    scan = recorded.scan_from(_read(arguments.input, arguments.series or recorded.series))
    index = _lone(recorded.main.slices)
    check_outputs(arguments, scan, index)
    segmenter = _segmenter(scan, recorded.main.settings, recorded.main.seeds)
    with _segmenting() as progress:
        study, is_same = recorded.again(segmenter, progress)
    if is_same:
        say(f"{'Each' if recorded.others else 'The'} mask is the report's, pixel for pixel.")
    else:
        mask = "a mask" if recorded.others else "the mask"
        say(f"Warning: {mask} differs from the report's, which was made with {recorded.made_with}.")
    return _Made(study, index)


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


def _points(arguments: Namespace, scan: Scan, index: int | None) -> tuple[Landmarks, Landmarks, str | None]:
    """The landmarks, the seeds, and the target: as typed, or else the one that the landmarks were placed for."""
    landmarks, seeds, target = Landmarks(), Landmarks(), arguments.target
    if arguments.landmarks is not None:
        from cvel_app.io.landmarks.files import load_landmarks

        loaded = load_landmarks(arguments.landmarks, scan, index=index)
        for warning in loaded.warnings:
            say(warning)
        landmarks, seeds = loaded.landmarks, loaded.seeds
        if target is None and loaded.target in TARGETS:
            target = loaded.target
            say(f'Taking the target "{target}", which the landmarks were placed for.')
        elif loaded.target not in (None, target):
            say(f'The landmarks were placed for another target, "{loaded.target:.30}". Check that they fit this one.')
    for number, x, y in arguments.seed or ():
        if number >= len(scan.pixels):
            raise InputError(f"There is no slice {number + 1} for the seed: the scan has {len(scan.pixels)}.")
        seeds = seeds.joined(Landmarks({number: [(x, y)]}))
    seeds.check_within(scan.shape, "seed")
    return landmarks, seeds, target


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


def _segmenter(scan: Scan, settings: Settings, seeds: Landmarks) -> "Segmenter":
    # Only now, with the input found good, is the solver worth loading.
    from cvel_app.segmentation.segmenter import Segmenter

    with collecting(), _announcing_compiler(), progress_bar("Finding the head") as progress:
        return Segmenter(scan, settings, progress, seeds=seeds)


def _picked(segmenter: "Segmenter", slices: list[int], low: float | None, high: float | None) -> Landmarks:
    if low is None:
        low = segmenter.picking_bound()
        say(f"Picking from {low:.4g}, the bound measured on the scan.")
    picked = segmenter.pick_landmarks(low, high, slices=slices)
    say(f"Landmarks picked: {picked.count:,}." if picked else "No landmarks were picked: too little is in range.")
    return picked


@contextmanager
def _segmenting() -> Iterator[Progress]:
    with collecting(), _announcing_compiler(), progress_bar("Segmenting", "slice") as progress:
        yield progress


def _announcing_compiler() -> AbstractContextManager[None]:
    from cvel_app.kernels import jit

    return jit.announcing(_announce)


@cache
def _announce(damaged: bool) -> None:
    if damaged:
        say("A compiled kernel is damaged, and is being made anew. `cvel compile` mends the installation's own copy.")
    else:
        say("Compiling kernels on their first use, which can take a minute. `cvel compile` does all of them ahead.")
