import re
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pytest

from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import load
from cvel_app.workspace.display.naming import name_scan
from tests.ui import scans

PICTURE = Scan.from_array(np.arange(81).reshape(9, 9))


def dicom(**header):
    return replace(PICTURE, headers=(header,))


def test_a_series_goes_by_patient_id_date_and_description():
    scan = dicom(PatientName="Roe^Jane", PatientID="A/17", StudyDate="20240301", SeriesDescription="Head 5 mm")
    name = name_scan(scan, Path("/scans/Jane Roe/dicom"))
    assert name.shown(True) == "A/17 · 2024-03-01 · Head 5 mm"
    assert name.file_stem(True) == f"A-17_20240301_{name.code}"
    assert re.fullmatch("Scan [0-9a-f]{6} scan-[0-9a-f]{6}", f"{name.shown(False)} {name.file_stem(False)}")


@pytest.mark.parametrize(
    ("scan", "path", "label", "stem"),
    [
        (PICTURE, "/cohort/sub-01/anat/ct.nii.gz", "sub-01/anat/ct.nii.gz", "sub-01"),
        (PICTURE, "/cohort/Jane Roe 050", "Jane Roe 050", "050"),
        (PICTURE, "/cohort/Müller.png", "Müller.png", "scan"),
        (dicom(PatientName="Roe^Jane"), "/cohort/roe7/DICOM", "roe7/DICOM", "7"),
        (dicom(PatientName="Roe^Jane", PatientID="JROE1961"), "/x", "JROE1961", "1961"),
        (dicom(PatientID="../../x"), "/x", "../../x", "x"),
    ],
)
def test_no_name_and_no_folder_gets_into_a_file_name(scan, path, label, stem):
    name = name_scan(scan, Path(path))
    assert (name.label, name.stem) == (label, f"{stem}_{name.code}")


def test_two_scans_that_are_anonymised_alike_get_different_file_names():
    one = dicom(PatientID="ANON")
    other = replace(one, pixels=one.pixels + 1)
    assert name_scan(one, Path("/a/dicom")).stem != name_scan(other, Path("/b/dicom")).stem


def test_scans_that_were_opened_by_one_folder_go_by_their_place_in_it(tmp_path):
    for number in (1, 2):
        (tmp_path / "stacks" / f"case{number}").mkdir(parents=True)
        (tmp_path / "volumes").mkdir(exist_ok=True)
        nibabel.save(
            nibabel.Nifti1Image(np.full((9, 9, 3), number, np.int16), np.eye(4)),
            tmp_path / "volumes" / f"pt{number}.nii",
        )
        for index in (1, 2):
            scans.write_picture(tmp_path / "stacks" / f"case{number}" / f"{index}.png", scans.disc())
    names = [name_scan(load(tmp_path / kind, 2), tmp_path / kind) for kind in ("stacks", "volumes")]
    assert [name.label for name in names] == ["stacks/case2", "volumes/pt2.nii"]
    assert [name.stem.split("_")[0] for name in names] == ["case-2", "pt-2"]
