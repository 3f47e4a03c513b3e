"""Several structures in one file, and the target and seeds of a landmark set."""

import json
from dataclasses import replace
from pathlib import Path

import highdicom
import nibabel
import nrrd
import numpy as np
import PIL.Image
import pytest

import cvel_app
from cvel_app.io.masks.load import open_mask
from cvel_app.samples.phantom import axial_geometry
from tests.io.test_dicom_export import errors_in
from tests.ui.scans import write_series

NAME = "=Hämatom <b>脳</b>"
LABELS = np.zeros((4, 24, 32), np.uint8)
LABELS[:, 2:22, 2:30], LABELS[:, 4:20, 4:28], LABELS[1:3, 6:10, 6:12], LABELS[2, 12:16, 18:24] = 2, 1, 5, 6
STRUCTURES = {"brain": LABELS == 1, "blood": LABELS == 3, "other CSF": LABELS == 2, NAME: LABELS == 5, "b": LABELS == 6}


@pytest.fixture
def scan(tmp_path):
    return cvel_app.load(
        write_series(tmp_path / "scan", LABELS * 10.0 - 600, axial_geometry(np.arange(4.0) * 5, 32, 1))
    )


@pytest.mark.parametrize(
    ("name", "format"),
    [("s.dcm", None), ("s.dcm", "rtstruct"), ("s.seg.nrrd", None), ("s.nii.gz", None), ("s.nii", None), ("s", None)],
)
def test_names_colours_kinds_and_voxels_come_back(scan, tmp_path, name, format):
    cvel_app.export_structures(tmp_path / name, scan, STRUCTURES, format=format, colours={NAME: "#123456"})
    file = open_mask(tmp_path / name, scan)
    assert list(file.segments.values()) == ["brain", "other CSF", NAME, "b"]
    looks = [file.looks[number] for number in file.segments]
    assert [look.kind for look in looks] == ["brain", "other CSF", "lesion", "lesion"]
    assert (looks[2].colour, len({look.colour for look in looks})) == ((0x12, 0x34, 0x56), 4)
    for each in file.segments.values():
        assert np.array_equal(cvel_app.load_mask(tmp_path / name, scan, segment=each), STRUCTURES[each])
    if name.endswith(".dcm"):
        assert errors_in(tmp_path / name) == []


def test_other_libraries_read_the_same_labels_and_codes(scan, tmp_path):
    for name in ("s.dcm", "s.nii.gz", "s.seg.nrrd"):
        cvel_app.export_structures(tmp_path / name, scan, STRUCTURES)
    cvel_app.export_structures(tmp_path / "s.png", scan, STRUCTURES, index=2)
    image, (voxels, header) = nibabel.load(tmp_path / "s.nii.gz"), nrrd.read(str(tmp_path / "s.seg.nrrd"))
    assert np.array_equal(np.asarray(image.dataobj).T, LABELS)
    assert json.loads(image.header.extensions[0].content)["CVEL_segments"][2]["name"] == NAME
    assert np.array_equal(voxels.T, LABELS)
    assert (header["Segment2_LabelValue"], "SCT^52988006^Lesion" in header["Segment2_Tags"]) == ("5", True)
    assert np.array_equal(PIL.Image.open(tmp_path / "s.png"), LABELS[2])
    seg = highdicom.seg.segread(tmp_path / "s.dcm")
    kinds = [seg.get_segment_description(number).segmented_property_type.value for number in seg.segment_numbers]
    assert kinds == ["12738006", "65216001", "52988006", "52988006"]


def test_a_lesion_keeps_its_place_and_volume_on_a_regular_grid(scan, tmp_path):
    uneven = replace(scan, geometry=axial_geometry(np.array([0.0, 3, 10, 14]), 32, 1), headers=())
    cvel_app.export_structures(tmp_path / "s.nii", uneven, STRUCTURES)
    image = nibabel.load(tmp_path / "s.nii")
    lesion = np.asarray(image.dataobj).T == 5
    assert lesion.sum() * image.header.get_zooms()[2] == pytest.approx(24 * (5 + 5.5), rel=0.05)
    assert np.array_equal(lesion.any(axis=0), LABELS[1] == 5)


@pytest.mark.parametrize(
    ("name", "structures", "more", "cause"),
    [
        ("s.nii", {"a": LABELS > 0, "b": LABELS == 5}, {}, "'a' and 'b' overlap"),
        ("s.nii", {}, {}, "one or more names"),
        ("s.nii", {"a": LABELS[0] > 0}, {}, "structure 'a' has the shape"),
        ("s.nii", STRUCTURES, {"colours": {"b": "red"}}, "#rrggbb"),
        ("s.stl", STRUCTURES, {}, "cannot hold structures"),
    ],
)
def test_what_cannot_be_written_is_refused(scan, tmp_path, name, structures, more, cause):
    with pytest.raises(cvel_app.CvelError, match=cause):
        cvel_app.export_structures(tmp_path / name, scan, structures, **more)
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("name", ["p.json", "p.csv", "p.mrk.json"])
def test_a_landmark_set_keeps_its_target_its_seeds_and_its_order(scan, tmp_path, name):
    points = {1: [(9, 3), (2, 4), (5, 8)]}
    cvel_app.save_landmarks(tmp_path / name, points, scan, target="lesion", seeds={2: [(7, 7)]})
    landmarks, warnings = loaded = cvel_app.load_landmarks(tmp_path / name, scan)
    assert (loaded.target, warnings, list(loaded.seeds)) == ("lesion", (), [2])
    assert np.allclose(landmarks[1], points[1])
    assert np.allclose(loaded.seeds[2], [(7, 7)])


def test_keywords_may_be_typed_loosely(scan, tmp_path):
    (tmp_path / "p.csv").write_text("X;Y;Slice;Placed as;Placed for\n1;1;1; Seed;Lesion.\n2;2;1;;\n")
    loaded = cvel_app.load_landmarks(tmp_path / "p.csv", scan)
    assert (loaded.target, loaded.seeds.count, loaded.landmarks.count) == ("lesion", 1, 1)


def test_both_versions_of_the_landmark_file_are_read():
    scan, samples = np.zeros((30, 512, 512)), Path(__file__).parent / "samples"
    old, new = (cvel_app.load_landmarks(samples / f"landmarks-v{version}.json", scan) for version in (1, 2))
    assert (old.target, old.seeds.count) == (None, 0)
    assert (new.target, new.seeds[1].tolist(), new.landmarks.labels_on(0)) == ("lesion", [[20, 21.5]], ("tip",))


@pytest.mark.parametrize(
    ("row", "cause"), [("sead,lesion", "neither landmark nor seed"), ("seed,brain", "earlier points")]
)
def test_a_table_that_mixes_things_up_is_refused_with_its_line(scan, tmp_path, row, cause):
    (tmp_path / "p.csv").write_text(f"x,y,slice,placed_as,placed_for\n1,1,1,seed,lesion\n2,2,1,{row}\n")
    with pytest.raises(cvel_app.InputError, match=f"line 3: .*{cause}"):
        cvel_app.load_landmarks(tmp_path / "p.csv", scan)
