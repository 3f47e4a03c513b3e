"""Landmark files. Every point is asymmetric, so that a mirror or a swap of axes shows."""

import json
from pathlib import Path

import numpy as np
import pytest

from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.io.landmarks.files import load_landmarks, save_landmarks
from cvel_app.io.scans.load import load
from tests.io.builders import SPACING, TILTED, ct_series, positions, write

SAMPLES = Path(__file__).parent / "samples"
GEOMETRY = Geometry(np.array([1.0, 0, 0]), np.array([0, 1.0, 0]), SPACING, positions(2.5 * np.arange(6)))
SCAN = Scan(np.arange(6 * 21 * 22, dtype=np.float32).reshape(6, 21, 22), spacing=SPACING, geometry=GEOMETRY)
EXPECTED = Landmarks({1: [(3.5, 10)], 4: [(20, 2.25)]}, {1: ["Schädel"], 4: ["b"]})
LPS = [(-29.75, 20.25, 42.5), (-21.5, 14.05, 50.0)]  # the same two points, worked out from GEOMETRY
RAS = [(-left, -back, up) for left, back, up in LPS]
CSV = "x,y,slice,label\n3.5,10,2,Schädel\n20,2.25,5,b\n"


@pytest.fixture
def read(tmp_path):
    def read(content, scan=SCAN, name="a.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_landmarks(tmp_path / name, scan, **options)

    return read


def assert_same_points(landmarks, expected=EXPECTED):
    assert list(landmarks) == list(expected)
    for index in expected:
        np.testing.assert_allclose(landmarks[index], expected[index], atol=1e-9)


def markups(points, **fields):
    return json.dumps({"markups": [{"controlPoints": [{"position": point} for point in points], **fields}]})


def fcsv(points, system):
    header = "" if system is None else f"# CoordinateSystem = {system}\n"
    rows = "".join(f"id,{x},{y},{z},0,0,0,1,1,1,0,name,,\n" for x, y, z in points)
    return f"# Markups fiducial file version = 4.11\n{header}{rows}"


@pytest.mark.parametrize("name", ["a.json", "a.csv", "A.MRK.JSON"])
def test_round_trip_on_a_tilted_uneven_scan(tmp_path, name):
    scan = load(write(tmp_path / "scan", ct_series(origins=positions([0, 4, 8, 9, 16, 23]), orientation=TILTED)))
    labels = ["=cmd()", "'=a", 'say "a", b;c', "頭\nnull", "#1", ""]
    points = np.random.default_rng(0).uniform(0, 20, (6, 2))
    landmarks = Landmarks({3: points, 0: [(-0.5, 20.5)]}, {3: labels, 0: ["corner"]})
    save_landmarks(tmp_path / name, landmarks, scan)
    loaded, warnings = load_landmarks(tmp_path / name, scan)
    assert_same_points(loaded, landmarks)
    assert (loaded.labels_on(3), warnings) == (tuple(labels), ())
    assert loaded == landmarks or name == "A.MRK.JSON"
    assert b"ecret" not in (tmp_path / name).read_bytes()
    save_landmarks(tmp_path / name, {}, scan, overwrite=True)
    assert load_landmarks(tmp_path / name, scan) == (Landmarks(), ("The file holds no landmarks.",))


def test_version_1_still_reads_and_warns_on_another_scan():
    assert load_landmarks(SAMPLES / "landmarks-v1.json", SCAN) == (EXPECTED, ())
    landmarks, (warning,) = load_landmarks(SAMPLES / "landmarks-v1.json", SCAN.pixels + 1)
    assert landmarks == EXPECTED
    assert "another scan" in warning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "version 3, from a newer CVEL"),
        ('"x": 20.0', '"x": NaN', "landmark 2: .* not finite"),
        ('"x": 20.0', '"x": 1' + "0" * 400, "landmark 2: .* not finite"),
        ('"x": 20.0', '"x": "far"', "landmark 2: .* numbers"),
        ('"x": 20.0', '"x": 22', "landmark 2: .* off the 22 x 21 image"),
        ('"x": 20.0', '"x" 20', r"line \d+: it is not valid JSON"),
        ("cvel-landmarks", "other", "neither"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_json(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read((SAMPLES / "landmarks-v1.json").read_text().replace(old, new))


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CSV.replace("\n", "\r"),
        CSV.replace("x,y,slice,label", ' X (px) , "Y",SLICE,Label,,'),
        "Points in x and y, 2024\n\n" + CSV.replace("\n", "\n,,,\n\n"),
        'Label,Slice,Y,X\nSchädel,2.0,10,"3,5"\nb,5,2.25e0,+20',
        CSV.replace("\n20", "\n# a remark\nx,y,slice,label\n20"),
    ],
    ids=lambda content: ascii(content[:16]),
)
def test_csv_as_people_save_it(read, content):
    assert read(content) == (EXPECTED, ())


def test_a_legacy_code_page_is_read_with_a_warning(read):
    landmarks, (warning,) = read(CSV.encode("cp1252"))
    assert landmarks == EXPECTED
    assert "not Unicode" in warning


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("21.6,3,1", "off the 22 x 21 image"),
        ("3,-0.6,1", "off the 22 x 21 image"),
        ("nan,3,1", "not finite"),
        ("3,1e999,1", "not finite"),
        ("3,3,inf", "not finite"),
        ("3,3,0", "slice 0 is not among slices 1 to 6"),
        ("3,3,7", "slice 7"),
        ("3,3,1.5", "whole number"),
        ("3,,1", "missing"),
        ("3,4", "missing"),
        ("three,3,1", "'three' is not a number"),
        ("#N/A,3,1", "not a number"),
        ("3,5,4,5,1,a", "more cells"),
    ],
)
def test_a_bad_point_is_refused_with_its_line(read, row, message):
    with pytest.raises(InputError, match=f"a.csv cannot be used: line 6: .*{message}"):
        read(f"Title\n{CSV}\n{row}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,2\n3,4\n", "no header"),
        ("x,y\n1,2\n", "no slice column"),
        ("x,y,z\n1,2,3\n", "from 0 or 1"),
        ("x (mm),y (mm),slice\n1,2,3\n", "must be in pixels"),
        ("x,y,x,slice\n1,2,3,4\n", "two columns"),
        ('x,y,slice,label\n1,2,3,"open\n4,5,6,b\n', "line 2: a quotation mark"),
        (b"PK\x03\x04" + bytes(range(256)), "Save a spreadsheet as CSV"),
    ],
    ids=lambda value: ascii(value[:16]),
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_thousands_mark_is_not_taken_for_a_decimal_comma(read):
    with pytest.raises(InputError, match=r"line 2: 1,234 may"):
        read('x,y\n"1,234",2\n', np.zeros((4, 2000)))


def test_a_table_without_slices_goes_on_the_slice_given(read):
    assert_same_points(read("x,y\n1,2\n", index=3).landmarks, {3: [(1, 2)]})
    assert_same_points(read("x,y\n1,2\n", SCAN.pixels[0]).landmarks, {0: [(1, 2)]})


@pytest.mark.parametrize(
    "content",
    [
        markups(LPS),
        markups(LPS, coordinateSystem="LPS"),
        markups(RAS, coordinateSystem="RAS"),
        markups((np.array(LPS) * 1000).tolist(), coordinateUnits="um"),
        fcsv(RAS, 0),
        fcsv(RAS, "RAS"),
        fcsv(RAS, None),
        fcsv(LPS, 1),
        fcsv(LPS, "LPS"),
        "label,r,a,s,defined\n" + "".join(f"a,{r},{a},{s},1\n" for r, a, s in RAS),
        "index,axis-0,axis-1,axis-2\n0,1.0,10,3.5\n1,3.9,2.25,20\n",
        " ,Area,Mean,X,Y,Slice\n1,0,35,3.5,10,2\n2,0,35,20,2.25,5\n",
        " ,Label,X,Y,Slice\n1,a,3.5,10,2\n2,a,20,2.25,5\n3,Mean,11.75,6.125,3.5\n5,Min,3.5,2.25,2\n",
        "Slice,Y,X, \n2,10,3.5,1\n5,2.25,20,2\n",
    ],
    ids=lambda content: content[-24:].strip(),
)
def test_other_programs_mean_the_same_points(read, content):
    assert_same_points(read(content).landmarks)


def test_slicer_gets_lps_positions(tmp_path):
    save_landmarks(tmp_path / "a.mrk.json", EXPECTED, SCAN)
    (markup,) = json.loads((tmp_path / "a.mrk.json").read_text())["markups"]
    assert (markup["type"], markup["coordinateSystem"]) == ("Fiducial", "LPS")
    np.testing.assert_allclose([point["position"] for point in markup["controlPoints"]], LPS)


def test_patient_positions_off_the_slices(read):
    landmarks, (warning,) = read(markups(np.add(LPS, (0, 0, 1)).tolist()))
    assert_same_points(landmarks)
    assert "between slices" in warning
    with pytest.raises(InputError, match=r"line 4: .* 1.5 mm beyond"):
        read(fcsv(np.add(LPS, (0, 0, 4)), 1))
    with pytest.raises(InputError, match="coordinate system is '2'"):
        read(fcsv(LPS, 2))


def test_patient_positions_need_a_geometry(tmp_path, read):
    with pytest.raises(InputError, match="no patient geometry"):
        read(markups(LPS), SCAN.pixels)
    with pytest.raises(ExportError, match="patient positions"):
        save_landmarks(tmp_path / "a.mrk.json", EXPECTED, SCAN.pixels)


@pytest.mark.parametrize(
    ("name", "count", "index", "point"),
    [
        ("afids_MNI_RAS.mrk.json", 32, 145, (150.231, 147.06725)),
        ("afids_MNI_v4.6_code0.fcsv", 32, 145, (150.231, 147.06725)),
        ("slicer_L1_v4.4_code0.fcsv", 2, 150, (106.6231, 126.8657)),
        ("slicer3_legacy_6col.fcsv", 56, 157, (137.5, 243.5)),
        ("cells3d_annotations_3d.csv", 15, 31, (113.13222986714425, 156.386681356267)),
        ("birl_artificial_reference.csv", 12, 0, (144, 122)),
    ],
)
def test_public_files(data, name, count, index, point):
    origins = np.outer(np.arange(300), (0, 0, 1)) - 150.0  # millimetre pixels, with the patient's origin at 150
    geometry = Geometry(GEOMETRY.x_direction, GEOMETRY.y_direction, (1, 1), origins)
    scan = Scan(np.broadcast_to(np.float32(0), (300, 700, 700)), geometry=geometry)
    landmarks, _ = load_landmarks(data / "landmark-files" / name, scan, index=0)
    assert landmarks.count == count
    np.testing.assert_allclose(landmarks[index][0], point)


@pytest.mark.parametrize(
    "text",
    [
        "label,l,p,s,defined,selected\na,-30,14,40,1,1\nb,0,0,0,0,1\nc,,,,0,1\n",
        "label\tr\ta\ts\tdefined\na\t30\t-14\t40\t1\nb\t0\t0\t0\t0\nc\t30\t-14\t40\t0\n",
        "# Markups fiducial file version = 5.2\n# CoordinateSystem = LPS\n"
        "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
        "1,-30,14,40,0,0,0,1,1,1,0,a,,,2,0\n2,0,0,0,0,0,0,1,1,1,0,b,,,0,0\n3,-30,14,40,0,0,0,1,1,1,0,c,,,3,0\n",
    ],
    ids=["table", "tabs and RAS", "fcsv"],
)
def test_points_that_slicer_never_placed_are_left_out(tmp_path, text):
    (tmp_path / "points").write_text(text)
    landmarks, (warning,) = load_landmarks(tmp_path / "points", load(write(tmp_path / "scan", ct_series())))
    assert (landmarks.count, list(landmarks.labels_on(0))) == (1, ["a"])
    assert warning.startswith("2 of the points were left out")
