"""What every DICOM that we write takes from its source: the patient, the study and references, made valid."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.valuerep import DSfloat

from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.segments import Code
from cvel_app.io.outputs.volume import Volume
from cvel_app.io.scans.dicom.files import number, text

_UID = r"(?=.{1,64}$)(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*))*"  # PS3.5, 9.1; anonymisers use any root
_KEPT_UIDS = {
    "StudyInstanceUID": "study",
    "FrameOfReferenceUID": "frame of reference",
    "SeriesInstanceUID": "series",
    "SOPInstanceUID": "image",
}
_DATE = r"[12][0-9]{3}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_TIME = r"([01][0-9]|2[0-3])([0-5][0-9]([0-5][0-9](\.[0-9]{1,6})?)?)?"
# These must be present, but may be empty. Anonymisers drop them, or fill them with what is not allowed.
_PATTERNS = {"PatientBirthDate": _DATE, "PatientSex": "[MFO]", "StudyDate": _DATE, "StudyTime": _TIME}
_LENGTHS = {"PatientID": 64, "StudyID": 16, "AccessionNumber": 16}
_NAMES = ("PatientName", "ReferringPhysicianName")
_OPTIONAL = ("IssuerOfPatientID", "StudyDescription")


@dataclass(frozen=True, eq=False)
class Derivation:
    """A mask's place: its scan, and the grid that it is written on."""

    scan: Scan
    geometry: Geometry | None
    title: str
    on_source_grid: bool  # slice i of the mask is slice i of the scan

    @classmethod
    def of(cls, volume: Volume) -> "Derivation":
        return cls(volume.scan, volume.geometry, volume.title, not volume.resampled)

    @property
    def description(self) -> str:
        return clean(f"CVEL {self.title}", 64)

    @cached_property
    def source(self) -> Dataset:
        return self.scan.headers[0] if self.scan.headers else Dataset()

    @property
    def series_number(self) -> int:
        return 1000 + int(number(self.source, "SeriesNumber") or 0) % 10**6

    @property
    def source_series(self) -> str:
        return self._inherited("SeriesInstanceUID")

    @cached_property
    def references(self) -> list[Dataset]:
        """One for each slice of the scan; none at all if any has no UID to be named by."""
        if not all(text(header, key) for header in self.scan.headers for key in ("SOPClassUID", "SOPInstanceUID")):
            return []
        return [_reference(header) for header in self.scan.headers]

    def context(self) -> Dataset:
        """A new data set with the patient, the study and, if there is a geometry, its frame of reference."""
        source, context = self.source, Dataset()
        context.SpecificCharacterSet = "ISO_IR 192"
        for keyword, pattern in _PATTERNS.items():
            given = text(source, keyword)
            given = re.sub(r"[-./]", "", given) if pattern is _DATE else given.replace(":", "").upper()
            setattr(context, keyword, given if re.fullmatch(pattern, given) else "")
        for keyword, length in _LENGTHS.items():
            setattr(context, keyword, clean(text(source, keyword), length))
        for keyword in _NAMES:
            groups = text(source, keyword).split("=")[:3]
            setattr(context, keyword, "=".join(clean("^".join(group.split("^")[:5]), 64) for group in groups))
        for keyword in _OPTIONAL:
            if given := clean(text(source, keyword), 64):
                setattr(context, keyword, given)
        if text(source, "PatientIdentityRemoved") == "YES":
            context.PatientIdentityRemoved = "YES"
            context.DeidentificationMethod = clean(text(source, "DeidentificationMethod"), 64) or "Not stated"
        context.StudyInstanceUID = self._inherited("StudyInstanceUID")
        if self.geometry is not None:
            context.FrameOfReferenceUID = self._inherited("FrameOfReferenceUID")
            context.PositionReferenceIndicator = clean(text(source, "PositionReferenceIndicator"), 64)
        return context

    @property
    def lossy(self) -> bool:
        return any(text(header, "LossyImageCompression") == "01" for header in self.scan.headers)

    def notes(self) -> list[str]:
        """Which of the source's UIDs could not be kept. It names no file, and so is said once for all of an export."""
        replaced = [
            noun
            for keyword, noun in _KEPT_UIDS.items()
            if (keyword != "FrameOfReferenceUID" or self.geometry is not None)
            and not all(re.fullmatch(_UID, text(header, keyword)) for header in self.scan.headers)
        ]
        if not replaced:
            return []
        return [
            f"The source's {' and '.join(replaced)} UIDs are missing or malformed, so the export has others in their "
            "place. An archive or a viewer may not link it to its scan."
        ]

    def _inherited(self, keyword: str) -> str:
        """The source's UID, or else one that is the same for every export of this scan."""
        return valid_uid(text(self.source, keyword) or keyword + self.scan.fingerprint)


def valid_uid(given: str) -> str:
    """The UID itself if it is valid, else one that follows from it."""
    return given if re.fullmatch(_UID, given) else uid_from(given)


def uid_from(given: str) -> str:
    return f"2.25.{int.from_bytes(hashlib.sha256(given.encode(errors='replace')).digest()[:16])}"


def new_uid() -> uid.UID:
    return uid.generate_uid(prefix=None)


def now() -> tuple[str, str]:
    moment = datetime.now()
    return moment.strftime("%Y%m%d"), moment.strftime("%H%M%S")


def decimals(values: Iterable[float]) -> list[DSfloat]:
    """Within the 16 characters that DICOM allows a decimal."""
    return [DSfloat(f"{value + 0.0:.10g}") for value in (round(float(value), 10) for value in values)]


def clean(words: str, length: int) -> str:
    """One valid value of at most `length` characters."""
    kept = "".join(character for character in words if unicodedata.category(character) not in ("Cc", "Cs"))
    return kept.replace("\\", "/")[:length].strip(" ")


def _reference(header: Dataset) -> Dataset:
    reference = Dataset()
    reference.ReferencedSOPClassUID = valid_uid(text(header, "SOPClassUID"))
    reference.ReferencedSOPInstanceUID = valid_uid(text(header, "SOPInstanceUID"))
    if (number(header, "NumberOfFrames") or 1) > 1:
        reference.ReferencedFrameNumber = header.ReferencedFrameNumber
    return reference


def item(**attributes: object) -> Dataset:
    """An item of a sequence, from keywords and their values."""
    made = Dataset()
    for keyword, value in attributes.items():
        setattr(made, keyword, value)
    return made


def coded(code: Code) -> list[Dataset]:
    """A code sequence of one item."""
    return [item(CodeValue=code[0], CodingSchemeDesignator=code[1], CodeMeaning=code[2])]
