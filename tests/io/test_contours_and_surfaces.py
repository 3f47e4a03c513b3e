"""RT Structure Sets, filled again by matplotlib; and STL, judged by trimesh."""

import numpy as np
import pydicom
import pytest
import trimesh
from matplotlib.path import Path as Polygon

from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.scan import Scan
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import POSES, TILTED, ct_series, item, lopsided, positions, volume, write

UNEVEN = positions(np.cumsum([0, 4, 4, 1, 7, 7]))
CENTRES = np.indices((22, 21)).T.reshape(-1, 2)
RADII = np.hypot(*(CENTRES - 10).T).reshape(21, 22)


def tangle(seed):
    """Speckle of each density, rings within rings, a full slice and an empty one."""
    speckle = np.random.default_rng(seed).random((3, 21, 22)) < [[[0.3]], [[0.6]], [[0.85]]]
    return np.array([*speckle, RADII % 4 < 2, RADII >= 0, RADII < 0])


@pytest.fixture
def tilted(tmp_path):
    return load(write(tmp_path / "scan", ct_series(origins=UNEVEN, orientation=TILTED)))


@pytest.mark.parametrize("combine", [np.logical_or, np.logical_xor])
@pytest.mark.parametrize("seed", range(3))
def test_contours_give_the_mask_back_under_either_rule(tmp_path, tilted, seed, combine):
    export_mask(tmp_path / "rt.dcm", tilted, tangle(seed), format="rtstruct")
    filled, names = np.zeros(tilted.shape, bool), [header.SOPInstanceUID for header in tilted.headers]
    for contour in pydicom.dcmread(tmp_path / "rt.dcm").ROIContourSequence[0].ContourSequence:
        index = names.index(contour.ContourImageSequence[0].ReferencedSOPInstanceUID)
        offsets = np.reshape(contour.ContourData, (contour.NumberOfContourPoints, 3)) - UNEVEN[index]
        assert np.abs(offsets @ np.cross(TILTED[:3], TILTED[3:])).max() < 1e-3
        points = offsets @ np.reshape(TILTED, (2, 3)).T / (0.5, 0.8)
        filled[index] = combine(filled[index], Polygon(points).contains_points(CENTRES + 0.01).reshape(21, 22))
    np.testing.assert_array_equal(filled, tangle(seed))
    np.testing.assert_array_equal(load_mask(tmp_path / "rt.dcm", tilted), tangle(seed))


def test_an_empty_mask_is_a_region_without_contours(tmp_path, tilted):
    export_mask(tmp_path / "rt.dcm", tilted, np.zeros(tilted.shape, bool), format="rtstruct")
    assert not load_mask(tmp_path / "rt.dcm", tilted).any()


def test_contours_through_pixel_centres_with_a_hole_of_its_own(tmp_path, tilted):
    def square(low, high, kind="CLOSED_PLANAR"):
        corners = tilted.geometry.to_patient(2, [(low, low), (high, low), (high, high), (low, high)])
        return item(ContourGeometricType=kind, NumberOfContourPoints=4, ContourData=corners.round(4).ravel().tolist())

    export_mask(tmp_path / "rt.dcm", tilted, lopsided(tilted.shape), format="rtstruct")
    theirs = pydicom.dcmread(tmp_path / "rt.dcm")
    theirs.ROIContourSequence[0].ContourSequence = [square(3, 12), square(5.5, 8.5), square(14, 18, "OPEN_PLANAR")]
    theirs.save_as(tmp_path / "rt.dcm")
    expected = np.zeros(tilted.shape, bool)
    expected[2, 3:13, 3:13], expected[2, 6:9, 6:9] = True, False
    np.testing.assert_array_equal(load_mask(tmp_path / "rt.dcm", tilted), expected)


def test_contours_through_pixel_centres_keep_their_thin_parts(tmp_path, tilted):
    with_tails = [(3, 3), (7, 3), (7, 5), (15, 5), (7, 5), (7, 7), (12, 12), (7, 7), (3, 7)]
    traced = [with_tails, [(18, 2)], [(2, 12), (2, 25)]]
    export_mask(tmp_path / "rt.dcm", tilted, lopsided(tilted.shape), format="rtstruct")
    theirs = pydicom.dcmread(tmp_path / "rt.dcm")
    theirs.ROIContourSequence[0].ContourSequence = [
        item(
            ContourGeometricType="CLOSED_PLANAR",
            ContourData=tilted.geometry.to_patient(2, xy).round(2).ravel().tolist(),
        )
        for xy in traced
    ]
    theirs.save_as(tmp_path / "rt.dcm")
    expected = np.zeros(tilted.shape, bool)
    expected[2, 3:8, 3:8] = expected[2, 5, 7:16] = expected[2, 2, 18] = expected[2, 12:, 2] = True
    expected[2, range(7, 13), range(7, 13)] = True
    np.testing.assert_array_equal(load_mask(tmp_path / "rt.dcm", tilted), expected)


def test_contours_on_another_series(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series()))
    export_mask(tmp_path / "rt.dcm", scan, lopsided(scan.shape), format="rtstruct")
    thin = load(write(tmp_path / "thin", ct_series(volume(12), positions(1.25 * np.arange(12) - 0.625))))
    np.testing.assert_array_equal(load_mask(tmp_path / "rt.dcm", thin), np.repeat(lopsided(scan.shape), 2, axis=0))
    for name, changes in {
        "another scan": {"FrameOfReferenceUID": "1.2.6"},
        "orientation": {"orientation": TILTED},
    }.items():
        with pytest.raises(InputError, match=name):
            load_mask(tmp_path / "rt.dcm", load(write(tmp_path / name, ct_series(**changes))))


def test_a_cut_structure_set_is_refused(tmp_path, tilted):
    export_mask(tmp_path / "rt.dcm", tilted, tangle(0), format="rtstruct")
    whole = (tmp_path / "rt.dcm").read_bytes()
    (tmp_path / "rt.dcm").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="cut short"):
        load_mask(tmp_path / "rt.dcm", tilted)


@pytest.mark.parametrize("seed", range(5))
def test_a_surface_is_closed_and_faces_outward(tmp_path, tilted, seed):
    export_mask(tmp_path / "m.stl", tilted, tangle(seed))
    mesh = trimesh.load(tmp_path / "m.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.volume > 0


@pytest.mark.parametrize("orientation", POSES)
def test_a_surface_has_the_volume_and_place_of_its_mask(tmp_path, orientation):
    heights = np.cumsum([0, *[1] * 8, 0.3, *[2] * 9])
    origins = positions(heights, np.cross(orientation[:3], orientation[3:]) + 0.3 * np.array(orientation[3:]))
    scan = load(write(tmp_path / "scan", ct_series(volume(19, 50, 70), origins, orientation)))
    y, x = np.indices((50, 70))
    places = origins[:, None, None] + np.stack([0.5 * x, 0.8 * y], axis=-1) @ np.reshape(orientation, (2, 3))
    centre = places[10, 22, 40]
    export_mask(tmp_path / "m.stl", scan, np.linalg.norm(places - centre, axis=-1) < 10)
    mesh = trimesh.load(tmp_path / "m.stl")
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 10**3, rel=0.03)
    np.testing.assert_allclose(mesh.center_mass, centre, atol=0.2)


def test_a_surface_needs_a_size_and_a_mask(tmp_path):
    mask = lopsided((6, 21, 22))
    with pytest.raises(ExportError, match="slice gap is unknown"):
        export_mask(tmp_path / "m.stl", volume(), mask)
    sized = Scan(np.float32(volume()), spacing=(0.8, 0.5), slice_gap=2)
    with pytest.raises(ExportError, match="mask is empty"):
        export_mask(tmp_path / "m.stl", sized, mask & False)
    assert "no position" in export_mask(tmp_path / "m.stl", sized, mask)[0]
    np.testing.assert_allclose(trimesh.load(tmp_path / "m.stl").extents, (12 * 0.5, 9 * 0.8, 5 * 2), atol=0.01)
