"""Find the series among DICOM files, say what is amiss with each, and rank them for brain segmentation."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER
from cvel_app.io.scans.dicom.directory import absent_files
from cvel_app.io.scans.dicom.files import DicomFile, number, read_file, text
from cvel_app.io.scans.dicom.frames import Frame, frames_of, images_of
from cvel_app.io.scans.dicom.stacks import Stack, common_axes, grouped, stacks_of
from cvel_app.io.scans.dicom.values import is_hounsfield
from cvel_app.io.scans.dicom.volume import AMBIGUOUS, break_notes, breaks_in, read_stack
from cvel_app.io.scans.series import Series, SeriesInfo, left_out, plane_name, some_of
from cvel_app.io.sources import Source, is_dicomdir, reason

_HEAD = re.compile(r"head|brain|skull|crani|cerebr|kopf|schädel|hirn|crâne|cráneo", re.IGNORECASE)
_SHARP = re.compile(r"bone|edge|lung|knochen|\b(?:[HJBU][a-z]?[6-9]\d|FC[38]\d|Y[A-F]\b)", re.IGNORECASE)
_A_VOLUME = 8  # slices; fewer are a test bolus or a few key images


@dataclass(frozen=True)
class _Damage:
    source: Source
    problem: str
    series: str = ""  # its UID, if that much could be read


@dataclass
class _Survey:
    frames: list[Frame] = field(default_factory=list)
    series: set[str] = field(default_factory=set)  # the UIDs that the frames have
    damage: list[_Damage] = field(default_factory=list)
    unknown: list[Source] = field(default_factory=list)  # not DICOM, though some may once have been
    directories: list[Source] = field(default_factory=list)


def find_dicom(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    """The series, in an order that does not depend on file names. If there are only damaged files, it says why."""
    survey = _Survey()
    for done, source in enumerate(sources, 1):
        _look_at(source, survey)
        advance(done, len(sources), progress, cancel)
    found: list[Series] = []
    patients: dict[object, int] = {}
    studies: dict[object, int] = {}
    groups = grouped(survey.frames, _identity)
    for identity, frames in sorted(groups.items(), key=lambda item: _listing_order(item[0], item[1][0].header)):
        patient = patients.setdefault(identity[:2], len(patients) + 1)
        study = studies.setdefault(identity[:3], len(studies) + 1)
        stacks = stacks_of(frames)
        found += [_series(stack, stacks, survey, patient, study) for stack in stacks]
    if survey.damage and not found:
        raise InputError(survey.damage[0].problem)
    return found


def is_source_image(source: Source) -> bool:
    """Whether a DICOM file is an image that we did not make."""
    try:
        file = read_file(source)
    except Exception:  # then it is of no use as one
        return False
    return file.pixels is not None and _is_image(file) and not _is_ours(file.header)


def _is_ours(header: Dataset) -> bool:
    return text(header, "Manufacturer") == MAKER


def _look_at(source: Source, survey: _Survey) -> None:
    if is_dicomdir(source):
        survey.directories.append(source)
    elif source.kind == "other":
        survey.unknown.append(source)
    elif source.kind == "dicom":
        series = ""
        try:
            file = read_file(source)
            series = text(file.header, "SeriesInstanceUID")
            if _is_image(file):
                file.check()
                survey.frames += frames_of(file)
                survey.series.update([series] if series else [])
        except Exception as error:  # a parser fails in many ways on a damaged file
            survey.damage.append(_Damage(source, f"{source.name} cannot be read: {reason(error)}.", series))


def _is_image(file: DicomFile) -> bool:
    """Whether it is an image of the patient, or was one before it was cut."""
    if file.sop_class == uid.SegmentationStorage or text(file.header, "Modality") in ("SEG", "RTDOSE"):
        return False
    return file.pixels is not None or "Image Storage" in file.sop_class.name or not file.sop_class.keyword


def _identity(frame: Frame) -> tuple[str, ...]:
    patient, name, study, series, modality = (
        text(frame.header, keyword)
        for keyword in ("PatientID", "PatientName", "StudyInstanceUID", "SeriesInstanceUID", "Modality")
    )
    return patient, name, study, series or frame.file.source.folder, modality, text(frame.header, "SeriesNumber")


def _listing_order(identity: tuple[str, ...], header: Dataset) -> tuple[object, ...]:
    when = text(header, "StudyDate"), text(header, "StudyTime")
    return identity[:2], when, identity[2], number(header, "SeriesNumber") or 0, identity[3:]


def _series(stack: Stack, siblings: list[Stack], survey: _Survey, patient: int, study: int) -> Series:
    frames, first = stack.frames, stack.frames[0]
    notes = list(_notes(stack, siblings, survey))
    problems = [AMBIGUOUS] if stack.ambiguous else break_notes(frames, breaks_in(frames))
    info = SeriesInfo(
        description="".join(filter(str.isprintable, text(first.header, "SeriesDescription"))),
        modality="".join(filter(str.isprintable, text(first.header, "Modality"))),
        slices=len(frames),
        rows=first.file.shape[1],
        columns=first.file.shape[2],
        orientation=_orientation(frames),
        patient=patient,
        study=study,
        problems=(*notes, *problems),
    )

    def read(progress: Progress | None, cancel: Cancel | None) -> Scan:
        absent = absent_files(survey.directories, [frame for sibling in siblings for frame in sibling.frames])
        listed = [f"The DICOMDIR lists files of this series that are missing: {some_of(absent)}."] if absent else []
        return read_stack(stack, notes + listed, progress, cancel)

    sources = (*dict.fromkeys(frame.file.source for frame in frames), *survey.directories)
    patient_id, date = ("".join(filter(str.isprintable, text(first.header, key))) for key in ("PatientID", "StudyDate"))
    middle, exported = partial(_middle, frames), _is_ours(first.header)
    return Series(info, read, middle, _suitability(stack, info), sources, exported, patient_id, date)


def _notes(stack: Stack, siblings: list[Stack], survey: _Survey) -> Iterator[str]:
    sources = {frame.file.source for frame in stack.frames}
    folders, patterns = {source.folder for source in sources}, {source.pattern for source in sources}
    series = text(stack.frames[0].header, "SeriesInstanceUID")
    # A file may be cut before or within its series UID; then its folder tells.
    orphans = [damage for damage in survey.damage if damage.series not in survey.series]
    near = {damage for damage in orphans if damage.source.folder in folders and series.startswith(damage.series)}
    yield from left_out([d.problem for d in survey.damage if d in near or (series and d.series == series)])
    if elsewhere := [damage.source.name for damage in orphans if damage not in near]:
        yield f"Files of no listed series cannot be read: {some_of(elsewhere)}."
    for source in survey.unknown:
        if source.pattern in patterns or (source.ending == ".dcm" and source.folder in folders):
            yield from left_out([f"{source.name} cannot be read: it is empty, damaged or not DICOM."])
    if stack.copies:
        yield f"{stack.copies} of the images are there twice; each was read once."
    if stack.repeated:
        yield "The series holds more than one acquisition of the same region. Each is listed as a series of its own."
    elif others := [f.name for s in siblings if s is not stack for f in s.frames if not f.localiser]:
        yield f"Images of this series with another size or orientation are listed apart: {some_of(others)}."


def _orientation(frames: Sequence[Frame]) -> str:
    if frames[0].localiser:
        return "localiser"
    return "unknown" if frames[0].plane is None else plane_name(np.cross(*common_axes(frames)))


def _suitability(stack: Stack, info: SeriesInfo) -> tuple[int, ...]:
    header = stack.frames[0].header
    part = text(header, "BodyPartExamined")
    return (
        not stack.ambiguous,
        info.orientation != "localiser",
        is_hounsfield(header),
        info.orientation == "axial" and info.slices > 1,
        info.slices >= _A_VOLUME,
        2 if _HEAD.search(part or info.description) else 0 if part else 1,
        not _SHARP.search(f"{text(header, 'ConvolutionKernel')} {info.description}"),
        "DERIVED" not in text(header, "ImageType"),
        info.slices,
        info.orientation == "axial",
    )


def _middle(frames: Sequence[Frame]) -> Image:
    image = next(images_of([frames[len(frames) // 2]]))
    if isinstance(image, str):
        raise InputError(image)
    return image
