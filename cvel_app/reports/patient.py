"""Whose a scan is, as its DICOM header says, and a code that tells it from others without naming anybody."""

import hashlib

import numpy as np

from cvel_app.core.scan import Scan

_CODE_DIGITS = 6  # hexadecimal: two scans among a hundred share a code about once in 3,400 cohorts


def header_text(scan: Scan, keyword: str) -> str:
    """On one line. Empty if the scan is not DICOM, or does not record it."""
    return " ".join(str(scan.headers[0].get(keyword) or "").replace("^", " ").split()) if scan.headers else ""


def date_text(date: str) -> str:
    return f"{date[:4]}-{date[4:6]}-{date[6:]}" if len(date) == 8 else date


def patient_lines(scan: Scan) -> list[str]:
    name, patient, date, series = (
        header_text(scan, keyword) for keyword in ("PatientName", "PatientID", "StudyDate", "SeriesDescription")
    )
    return [line for line in (name, patient, date_text(date), series) if line]


def scan_code(scan: Scan) -> str:
    return hashlib.sha256(np.ascontiguousarray(scan.pixels[len(scan.pixels) // 2]).data).hexdigest()[:_CODE_DIGITS]
