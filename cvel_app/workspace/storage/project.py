"""The project file: a zip of JSON documents that holds the work and refers to its scan."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from cvel_app.core.errors import InputError
from cvel_app.core.labels import MOST_LESIONS, STRUCTURES, checked_colour, colour_text, plain_name
from cvel_app.core.limits import check_size
from cvel_app.core.scan import Scan
from cvel_app.core.version import VERSION
from cvel_app.imaging.rulers import Ruler
from cvel_app.io.atomic import write_atomically
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.parameters import Parameters
from cvel_app.workspace.display.naming import path_label
from cvel_app.workspace.editing.document import MAIN, Document, Structure
from cvel_app.workspace.editing.labelling import Labels
from cvel_app.workspace.editing.work import TypedSpacing
from cvel_app.workspace.storage.project_slices import slice_texts, work_from
from cvel_app.workspace.storage.source import Source

ENDING = ".cvel"
FORMAT, FORMAT_VERSION = "cvel-project", 3
_INDEX = "project.json"
_MOST_BYTES = 2**28  # of one document: four masks of the largest slice and a million landmarks take half of this
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError, OverflowError)


@dataclass(frozen=True, eq=False)
class Project:
    sources: tuple[Source, ...]  # where to look for the scan: as seen from the project file, then where it was
    fingerprint: str
    shape: tuple[int, int, int]
    document: Document
    labels: Labels
    result: Path | None = None  # for an autosave: the batch's result that was under review


def is_project(path: Path) -> bool:
    """By its ending, or by its content if it has lost that."""
    with suppress(OSError, *_DAMAGE), zipfile.ZipFile(path) as archive:
        return _INDEX in archive.namelist() or path.suffix.lower() == ENDING
    return path.suffix.lower() == ENDING


def save_project(
    path: Path,
    scan: Scan,
    source: Source,
    document: Document,
    labels: Labels | None = None,
    names: Sequence[str] = (),
    *,
    result: Path | None = None,
    home: Path | None = None,
) -> None:
    """`home` is the folder that the file is going to, if it is drafted in another.

    `names` and `result` are for an autosave. The former say what to call the scan, with the patient's text and without.
    """
    labels = labels or Labels()
    entries, texts = [], dict[str, str]()
    for place, (key, each) in enumerate(document.structures.items()):
        own = dict(slice_texts(each.work, labels if key == MAIN else Labels()))
        texts |= {_member(place, number): text for number, text in own.items()}
        colour = each.own_colour and colour_text(each.own_colour)
        look = {"name": each.name, "colour": colour, "visible": key not in document.hidden}
        entries.append({**look, "settings": asdict(each.work.settings), "slices": list(own)})
    index = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": VERSION,
        "scan": {**_reference(source, home or path.parent), "fingerprint": scan.fingerprint, "shape": scan.shape},
        "spacing": document.main.recipe.spacing._asdict(),
        **entries[0],
        "structures": entries[1:],
        "chosen": list(document.structures).index(document.chosen),
        "notes": labels.notes,
        "rulers": document.rulers,
        **({"names": names} if names else {}),
        **({"result": str(result)} if result else {}),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, text in {_INDEX: json.dumps(index, indent=2), **texts}.items():
            with archive.open(name, "w") as member:  # unlike `writestr`, it leaves the time out: same work, same bytes
                member.write(text.encode())
    write_atomically(path, buffer.getvalue(), overwrite=True, scan=scan)


def read_project(path: Path) -> Project:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, path)
    except _NewerError:
        raise
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror or 'it is damaged'}.") from error
    except InputError as error:
        raise InputError(f"The project {path.name} is damaged. {error}") from error
    except (*_DAMAGE, AttributeError) as error:
        raise InputError(f"{path.name} is not a CVEL project, or is damaged.") from error


def scan_name_in(path: Path, patient_text: bool) -> str:
    """What an autosave calls its scan. One of version 1 goes by the scan's path; empty if there is nothing to say."""
    with suppress(OSError, InputError, AttributeError, *_DAMAGE), zipfile.ZipFile(path) as archive:
        index = _document(archive, _INDEX)
        if "names" in index:
            return str(index["names"][0 if patient_text else 1])
        source = _sources(index["scan"], path.parent)[-1]
        return (source.name if source.path is None else path_label(source.path)) if patient_text else ""
    return ""


class _NewerError(InputError):
    """The file is sound, but this release cannot know what all of it means."""


def _read(archive: zipfile.ZipFile, path: Path) -> Project:
    index = _document(archive, _INDEX)
    if index["format"] != FORMAT:
        raise ValueError("another format")
    if index["version"] > FORMAT_VERSION:
        raise _NewerError(
            f"{path.name} was saved by a newer CVEL ({index.get('written_by')}, project version {index['version']}). "
            f"This is CVEL {VERSION}, which reads up to version {FORMAT_VERSION}. Update CVEL to open it."
        )
    slices, rows, columns = (int(side) for side in index["scan"]["shape"])
    check_size(slices, rows, columns)
    shape, entries = (slices, rows, columns), [index, *index.get("structures", ())]
    if len(entries) > MOST_LESIONS + len(STRUCTURES):
        raise InputError("It has more structures than CVEL can hold.")
    structures, labels = {}, {}
    for place, entry in enumerate(entries):
        documents = ((number, _document(archive, _member(place, number))) for number in set(map(int, entry["slices"])))
        work, labels[place] = work_from(documents, shape, _settings(entry["settings"]), _spacing(index["spacing"]))
        if TARGETS[work.target].part == (place == MAIN):
            raise InputError("It must have one main structure, before the others.")
        colour = None if entry.get("colour") is None else checked_colour(entry["colour"])
        structures[place] = Structure(work, plain_name(entry.get("name", "")), colour)
    rulers = tuple(Ruler.checked(ends, shape) for ends in index.get("rulers", ()))
    structures[MAIN] = replace(structures[MAIN], rulers=rulers)
    hidden = frozenset(place for place, entry in enumerate(entries) if not entry.get("visible", True))
    document = Document(structures, int(index.get("chosen", MAIN)), hidden)
    sources, notes = _sources(index["scan"], path.parent), tuple(map(str, index.get("notes", ())))
    result = Path(index["result"]) if "result" in index else None
    return Project(sources, str(index["scan"]["fingerprint"]), shape, document, Labels(labels[MAIN], notes), result)


def _member(place: int, number: int) -> str:
    """The name of a slice's document, for the structure at this place in the list."""
    return f"structures/{place}/{number}.json" if place else f"slices/{number}.json"


def _document(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        if archive.getinfo(name).file_size > _MOST_BYTES:
            raise InputError(f"Its part {name} is far larger than any that CVEL writes.")
        return json.loads(member.read(_MOST_BYTES))


def _reference(source: Source, folder: Path) -> dict[str, Any]:
    if source.path is None:
        return {"sample": source.sample}
    reference = {"path": str(source.path.resolve()), "series": source.series}
    with suppress(ValueError):  # on Windows there is no relative path to another drive
        reference["relative_path"] = Path(os.path.relpath(source.path.resolve(), folder.resolve())).as_posix()
    return reference


def _sources(reference: dict[str, Any], folder: Path) -> tuple[Source, ...]:
    if "sample" in reference:
        return (Source(sample=str(reference["sample"])),)
    series = None if reference["series"] is None else int(reference["series"])
    beside = (folder / reference.get("relative_path", reference["path"])).resolve()
    return tuple(Source(path, series) for path in dict.fromkeys([beside, Path(reference["path"])]))


def _settings(saved: dict[str, Any]) -> Settings:
    return Settings(str(saved["target"]), saved["model"], Parameters(**saved["parameters"]), bool(saved["guided"]))


def _spacing(saved: dict[str, Any]) -> TypedSpacing:
    pixel, gap = saved["pixel"], saved["slice_gap"]
    if not all(0 < length < float("inf") for length in [*(pixel or ()), *([] if gap is None else [gap])]):
        raise InputError("Its typed spacing is not a length.")
    return TypedSpacing(None if pixel is None else (float(pixel[0]), float(pixel[1])), gap)
