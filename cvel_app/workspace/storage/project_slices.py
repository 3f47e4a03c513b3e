"""The work on each slice, to and from the JSON documents of a project file."""

import base64
import json
from collections.abc import Iterable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cvel_app.core.errors import InputError
from cvel_app.core.labels import STRUCTURES
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.packed import PackedLabels, PackedMask
from cvel_app.segmentation.pointing import check_seeds
from cvel_app.segmentation.result import Flag, MissedLandmark
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.volumes import Shares, SliceLabels
from cvel_app.solver.history import Record, Stop
from cvel_app.workspace.editing.labelling import Labels
from cvel_app.workspace.editing.work import Outcome, Recipe, Strokes, TypedSpacing, Work

Document = dict[str, Any]

_LONG_LIST = 1000  # landmarks, which `json.dumps` writes in about a millisecond

# An autosave follows every edit, and most slices' results are the same as a second ago.
_RESULT_TEXTS: WeakKeyDictionary[Outcome, str] = WeakKeyDictionary()


def slice_texts(work: Work, labels: Labels) -> Iterator[tuple[int, str]]:
    """A document for each slice that has any work on it."""
    recipe = work.recipe
    for index in sorted({*work.masked, *work.pending, *work.landmarks, *work.seeds, *recipe.starts, *recipe.opened}):
        document: Document = {"pending": index in work.pending}
        if index in work.landmarks:
            document |= {"landmarks": work.landmarks[index].tolist(), "labels": work.landmarks.labels_on(index)}
        if index in work.seeds:
            document["seeds"] = work.seeds[index].tolist()
        for key, planes in (("start", recipe.starts), ("opened", recipe.opened)):
            if index in planes:
                document[key] = _text_of(planes[index])
        if index in work.strokes:
            document["painted"], document["erased"] = map(_text_of, work.strokes[index])
        if kinds := sorted(kind for own, kind in work.reviewed if own == index):
            document["reviewed"] = kinds
        result = _result_text(work.outcomes[index]) if index in work.outcomes else "null"
        tissue = f', "compartments": {_labels_text(labels.slices[index])}' if index in labels.slices else ""
        yield index, f'{{"input": {_json(document)}, "result": {result}{tissue}}}'


def work_from(
    documents: Iterable[tuple[int, Document]], shape: tuple[int, int, int], settings: Settings, spacing: TypedSpacing
) -> tuple[Work, dict[int, SliceLabels]]:
    """Each version only adds members: the second a review, labels and places of flags, and the third seeds."""
    points, labels, outcomes, strokes, pending = {}, {}, {}, {}, set()
    reviewed, compartments, seeds = set[tuple[int, str]](), {}, {}
    planes: dict[str, dict[int, PackedMask]] = {"start": {}, "opened": {}}
    for index, both in documents:
        document, result = both["input"], both["result"]
        if not 0 <= index < shape[0]:
            raise InputError(f"It has work on slice {index + 1} of {shape[0]}.")
        if document["pending"]:
            pending.add(index)
        if "landmarks" in document:
            points[index], labels[index] = document["landmarks"], [str(label) for label in document["labels"]]
        seeds[index] = document.get("seeds", ())
        for key in planes.keys() & document.keys():
            planes[key][index] = _plane_of(document[key], shape)
        if "painted" in document:
            strokes[index] = Strokes(_plane_of(document["painted"], shape), _plane_of(document["erased"], shape))
        reviewed |= {(index, str(kind)) for kind in document.get("reviewed", ())}
        if "compartments" in both:
            compartments[index] = _labels_of(both["compartments"], shape)
        if result is not None:
            outcomes[index] = _outcome_of(result, index, shape)
            known = range(len(points.get(index, ())))
            if index not in pending and any(missed.number not in known for missed in outcomes[index].missed):
                raise InputError(f"Slice {index + 1} has a note on a landmark that is not there.")
    landmarks = Landmarks(points, labels)
    landmarks.check_within(shape)
    recipe = Recipe(settings, landmarks, planes["start"], spacing, planes["opened"], Landmarks(seeds))
    check_seeds(recipe.seeds, str(settings.target), shape)
    return Work(recipe, outcomes, strokes, frozenset(pending), frozenset(reviewed)), compartments


def _json(document: Document) -> str:
    return "{" + ", ".join(f'"{name}": {_member_text(value)}' for name, value in document.items()) + "}"


def _member_text(value: object) -> str:
    """A long list piece by piece: `json.dumps` would hold the GIL, and so the window, for all of it."""
    if isinstance(value, list | tuple) and len(value) > _LONG_LIST:
        return "".join(json.JSONEncoder().iterencode(value))
    return json.dumps(value)


def _result_text(outcome: Outcome) -> str:
    if outcome not in _RESULT_TEXTS:
        _RESULT_TEXTS[outcome] = _json(_document_of(outcome))
    return _RESULT_TEXTS[outcome]


def _text_of(plane: PackedMask) -> str:
    return base64.b64encode(plane.bits).decode()


def _plane_of(text: str, shape: tuple[int, int, int]) -> PackedMask:
    bits = base64.b64decode(text, validate=True)
    if len(bits) != (shape[1] * shape[2] + 7) // 8:
        raise InputError("A mask in it does not have the size of the scan.")
    return PackedMask(shape[1:], bits)


def _labels_text(own: SliceLabels) -> str:
    shares = {name: float(share) for name, share in own.shares._asdict().items() if share is not None}
    return json.dumps({"labels": base64.b64encode(own.labels.deflated).decode(), "shares": shares})


def _labels_of(saved: Document, shape: tuple[int, int, int]) -> SliceLabels:
    labels = PackedLabels(shape[1:], base64.b64decode(saved["labels"], validate=True))
    shares = {name: float(saved["shares"][name]) for name in Shares._fields if name in saved["shares"]}
    most = 2 * shape[1] * shape[2]
    if labels.unpacked().max() > max(STRUCTURES.values()) or not all(abs(share) <= most for share in shares.values()):
        raise InputError("Its labels of brain and CSF make no sense.")
    return SliceLabels(labels, Shares(**shares))


def _flag_of(index: int, kind: object, message: object, at: tuple[float, float] | None = None) -> Flag:
    if at is not None and not np.isfinite(at).all():
        raise InputError("A flag in it points nowhere.")
    return Flag(index, str(kind), str(message), at)


def _document_of(outcome: Outcome) -> Document:
    return {
        "mask": _text_of(outcome.mask),
        "stop": outcome.stop,
        "history": {name: [getattr(record, name) for record in outcome.history] for name in Record._fields},
        "missed": [missed[1:] for missed in outcome.missed],
        "carried": outcome.carried.tolist(),
        "flags": [[flag.kind, flag.message, *([flag.at] if flag.at else [])] for flag in outcome.flags],
    }


def _outcome_of(saved: Document, index: int, shape: tuple[int, int, int]) -> Outcome:
    columns = (map(kind, saved["history"][name]) for name, kind in Record.__annotations__.items())
    return Outcome(
        _plane_of(saved["mask"], shape),
        None if saved["stop"] is None else Stop(saved["stop"]),
        tuple(Record(*row) for row in zip(*columns, strict=True)),
        tuple(MissedLandmark(index, int(n), float(x), float(y), str(why)) for n, x, y, why in saved["missed"]),
        np.array(saved["carried"], float).reshape(-1, 2),
        tuple(_flag_of(index, *flag) for flag in saved["flags"]),
    )
