"""What a scan is called: on the screen, and in the names of the files made from it."""

import re
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.scan import Scan
from cvel_app.reports.patient import date_text, header_text, scan_code

_MOST_CHARACTERS = 40  # of each part of a name
_GENERIC = re.compile(
    r"(dicom(dir)?|dcm|data|images?|imgs?|slices|scans?|series|study|ct|head|brain|raw|anat|nifti|png|jpe?g)", re.I
)
# The only words that pass from a path into a file name. Any other could be a patient's name.
_HARMLESS = {"sub", "subject", "ses", "run", "case", "patient", "pt", "id", "visit", "scan", "ct", "head"}


class ScanName(NamedTuple):
    label: str  # for the screen: patient ID, study date and series, or the telling part of the path
    stem: str  # for file names. It holds no patient's name, and ends with the code
    code: str  # from the pixels: it tells scans apart, and names nobody

    def shown(self, patient_text: bool) -> str:
        return self.label if patient_text else f"Scan {self.code}"

    @property
    def both(self) -> tuple[str, str]:
        """As shown with the patient's text, and without it."""
        return self.shown(True), self.shown(False)

    def file_stem(self, patient_text: bool) -> str:
        return self.stem if patient_text else f"scan-{self.code}"


def name_scan(scan: Scan, path: Path | None, title: str = "") -> ScanName:
    """A built-in sample has no path, and goes by its `title`."""
    code = scan_code(scan)
    if path is None:
        return ScanName(title, f"sample-{code}", code)
    name, patient, date, series = (
        header_text(scan, keyword) for keyword in ("PatientName", "PatientID", "StudyDate", "SeriesDescription")
    )
    within = _part_within(scan, path)
    parts = (patient or "/".join([path_label(path), *within]), date_text(date), series)
    who = _without_name(patient, name) or _harmless_words(" ".join([telling_part(path).name, *within])) or "scan"
    stem = "_".join(filter(None, (who[:_MOST_CHARACTERS], re.sub(r"[^0-9]", "", date)[:8], code)))
    return ScanName(" · ".join(part[:_MOST_CHARACTERS] for part in parts if part), stem, code)


def telling_part(path: Path) -> Path:
    """The path without last parts that any scan might have: patient01 for patient01/dicom or patient01/ct.nii."""
    return next((each for each in (path, *path.parents[:2]) if not _GENERIC.fullmatch(each.name.split(".")[0])), path)


def path_label(path: Path) -> str:
    return path.relative_to(telling_part(path).parent).as_posix()


def _part_within(scan: Scan, path: Path) -> tuple[str, ...]:
    """Where the scan lies in the folder that was opened, which may hold many. Its own files are listed first."""
    if not scan.files or scan.files[0] == path or not scan.files[0].is_relative_to(path):
        return ()
    one_file = not scan.headers and (scan.volume_header is not None or len(scan.pixels) == 1)
    parts = scan.files[0].relative_to(path).parts
    return parts if one_file else parts[:-1]


def _without_name(patient_id: str, name: str) -> str:
    """The ID as a file name may hold it. Some sites make it from the name, and then only its numbers are kept."""
    words = (word for word in re.findall(r"[^\W\d_]{2,}", name.casefold()) if word not in _HARMLESS)
    if any(word in patient_id.casefold() for word in words):
        return _harmless_words(patient_id)
    return "-".join(re.findall(r"[A-Za-z0-9]+", patient_id))


def _harmless_words(text: str) -> str:
    words = re.findall(r"[0-9]+|[^\W\d_]+", text)
    return "-".join(word for word in words if word.isdecimal() or word.lower() in _HARMLESS)
