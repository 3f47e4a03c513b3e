"""Which structures the masks and landmarks of a file go to."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from cvel_app.core.labels import REST, Colour, kind_named, plain_name
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.packed import PackedMask
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.io.masks.opened import Look, MaskFile
from cvel_app.segmentation.targets import TARGETS
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document, Structure

_DERIVED_KINDS = ("other CSF", REST)  # they follow from the other structures, and are never edited


class Arrival(NamedTuple):
    """One segment of a file."""

    name: str
    kind: str
    colour: Colour | None
    planes: Mapping[int, PackedMask]


def one_in(file: MaskFile, number: int | None) -> Arrival:
    """One segment, or all of them joined."""
    mask = file.mask(number)
    planes = {index: PackedMask.of(mask[index]) for index in file.only or range(len(mask))}
    if number is None:
        return Arrival("", "", None, planes)
    name, (kind, colour) = file.segments[number], file.looks.get(number, Look())
    return Arrival(name or f"Label {number}", kind or kind_named(name), colour, planes)


def all_in(file: MaskFile, progress: Progress | None = None, cancel: Cancel | None = None) -> list[Arrival]:
    """Each segment that can be edited."""
    found = []
    for done, number in enumerate(file.segments):
        advance(done, len(file.segments), progress, cancel)
        found.append(one_in(file, number))
    return [each for each in found if each.kind not in _DERIVED_KINDS]


def open_segment(document: Document, arrival: Arrival, free_key: int) -> dict[int, Structure]:
    """It goes to the chosen structure, unless the file says that it is of another kind."""
    chosen = document[document.chosen]
    if arrival.kind in TARGETS and TARGETS[arrival.kind].part:
        if arrival.kind != chosen.target:
            return open_segments(document, [arrival], free_key)
    elif arrival.kind in TARGETS:
        return {MAIN: document[MAIN].with_work(edits.open_mask(document.main, arrival.planes))}
    return {document.chosen: chosen.with_work(edits.open_mask(chosen.work, arrival.planes))}


def open_segments(document: Document, arrivals: Iterable[Arrival], free_key: int) -> dict[int, Structure]:
    """Each goes to the structure of its kind, or to the lesion of its name, or else becomes a new lesion."""
    changed: dict[int, Structure] = {}
    for name, kind, colour, planes in arrivals:
        now, key = document.with_structures(changed), _key_for(document, kind)
        if key is None or key in changed:
            lesions = (key for key, each in document.structures.items() if each.target == "lesion")
            key = next((k for k in lesions if document[k].name == plain_name(name) and k not in changed), None)
        if key is None:
            key, structure = max(free_key, *(each + 1 for each in now.structures)), now.new_lesion(name, colour)
        else:
            structure = _retargeted(document[key], kind) if key == MAIN else document[key]
            if plain_name(name) and name != structure.target:
                structure = replace(structure, name=now.free_name(name, key))
            structure = replace(structure, own_colour=colour or structure.own_colour)
        changed[key] = structure.with_work(edits.open_mask(structure.work, planes))
    return changed


def load_points(
    document: Document, target: str | None, landmarks: Landmarks, seeds: Landmarks, count: int, free_key: int
) -> dict[int, Structure]:
    """They go to a structure of the target that they were placed for. `count` is the scan's number of slices."""
    chosen = document[document.chosen]
    if target not in TARGETS:
        target = chosen.target
    if seeds and not TARGETS[target].part:
        target = "lesion"
    key = document.chosen if target == chosen.target else _key_for(document, target)
    structure = document.new_lesion() if key is None else _retargeted(document[key], target)
    work = edits.set_seeds(edits.set_landmarks(structure.work, landmarks), seeds, count)
    return {free_key if key is None else key: structure.with_work(work)}


def _key_for(document: Document, kind: str) -> int | None:
    if kind not in TARGETS or kind == "lesion":
        return None
    return document.key_of(kind) if TARGETS[kind].part else MAIN


def _retargeted(structure: Structure, target: str) -> Structure:
    if target == structure.target:
        return structure
    return structure.with_work(edits.set_settings(structure.work, replace(structure.work.settings, target=target)))
