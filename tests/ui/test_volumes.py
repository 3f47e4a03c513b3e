import numpy as np
import pytest

import cvel_app
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.volumes import BLOOD_NOTE
from tests.ui import scans


def texts(user):
    return [
        user.rows["Brain"][0],
        user.rows["Other CSF"][0],
        user.text("figure_intracranial"),
        user.text("figure_fraction"),
    ]


def figures(user):
    user.settle()
    return [float(text.replace(",", "").rstrip("% mL")) for text in texts(user)]


@pytest.fixture(scope="module")
def whole():
    return scans.small_phantom(np.arange(-80, 91, 10))


@pytest.fixture
def segmented(user, whole, tmp_path):
    user.open(scans.write_series(tmp_path / "whole", whole.scan.pixels, whole.scan.geometry))
    user.segment()
    return user


def test_the_volumes_are_those_of_the_api_and_say_what_counts_as_brain(segmented, whole):
    made = cvel_app.segment(segmented.session.scan).volumes
    expected = made.brain_ml, made.csf_ml - made.ventricles_ml, made.intracranial_ml, 100 * made.brain_fraction
    assert figures(segmented) == pytest.approx(expected, abs=0.051)
    assert figures(segmented)[2] == pytest.approx(whole.intracranial.sum() * 1.4**2 / 100, rel=0.04)
    assert segmented.text("blood_note") == BLOOD_NOTE
    assert segmented.text("volume") == f"Brain {made.brain_ml:,.1f} mL.  {BLOOD_NOTE}"
    assert not segmented.find("partial_note").isVisible()


def test_they_follow_the_eraser_a_landmark_undo_and_an_opened_mask(segmented, tmp_path):
    first, mask = figures(segmented), segmented.volume
    segmented.key("E")
    segmented.enter("brush_size", 20)
    segmented.click_pixel(55, 105)
    erased_ml = np.count_nonzero(mask & ~segmented.volume) * 1.4**2 / 100
    erased = figures(segmented)
    assert first[0] - erased[0] == pytest.approx(erased_ml, rel=0.2)
    cvel_app.export_mask(tmp_path / "erased.nii.gz", segmented.session.scan, segmented.volume)
    segmented.key("Ctrl+Z")
    assert figures(segmented) == first
    segmented.key("L")
    segmented.click_pixel(np.flatnonzero(segmented.mask[80]).min() + 6, 80)
    assert figures(segmented)[0] < first[0]
    segmented.menu("open_mask")
    segmented.name_file(tmp_path / "erased.nii.gz")
    assert figures(segmented) == erased


def test_no_total_is_given_as_whole_for_a_run_under_way_or_a_part_of_the_head(head):
    head.key("Shift+S")
    head.settle()
    assert "1 of 13 slices" in head.text("partial_note")
    assert "on 1 of 13 slices" in head.text("volume")
    head.key("S", "Space")
    head.settle()
    assert head.work.pending
    assert set(texts(head)) == {"…"}
    assert "of 13 slices" in head.text("volume")
    head.key("Space")
    head.settle()
    assert "not the whole head" in head.text("partial_note")  # this phantom's top is not scanned
    assert "in part of the head" in head.text("volume")


def test_csf_shows_in_a_second_colour(segmented, whole):
    from scipy.ndimage import distance_transform_edt

    segmented.key("Down")
    index = segmented.session.index
    depth = distance_transform_edt(segmented.session.tissue.labels[index] == 2)
    y, x = np.unravel_index(depth.argmax(), depth.shape)
    assert len(set(segmented.colour_at(x, y))) == 1
    segmented.click_row("Other CSF", box=True)
    red, green, blue = segmented.colour_at(x, y)
    assert blue > green > red + 20


def test_an_object_has_no_head_volumes(balls):
    assert not any(balls.find(name).isVisible() for name in ("figure_intracranial", "blood_note"))
    assert list(balls.rows) == ["Any object"]


def test_a_project_keeps_the_labels_and_exports_carry_them(segmented, launch, tmp_path, monkeypatch):
    segmented.key("E")
    segmented.click_pixel(55, 105)
    segmented.key("Ctrl+S")
    segmented.name_file(tmp_path / "work")
    shown, csf = figures(segmented), segmented.session.tissue.labels > 1
    monkeypatch.setattr(Segmenter, "__init__", None)  # nothing may be worked out again
    later = launch()
    later.open(tmp_path / "work.cvel")
    assert figures(later) == shown
    result = later.session.workspace.study(later.session.document).main
    assert np.array_equal(result.labels, later.volume + 2 * csf)
    assert result.volumes.csf_ml - result.volumes.ventricles_ml == pytest.approx(shown[1], abs=0.051)


def test_a_mask_on_a_scan_with_no_head_gets_no_volumes_and_is_told_why(user, phantom, tmp_path):
    hollow = np.where(phantom.scan.pixels < 200, -1000, phantom.scan.pixels)
    user.open(scans.write_series(tmp_path / "hollow", hollow, phantom.scan.geometry))
    user.menu("target_brain")
    user.key("B")
    user.click_pixel(80, 80)
    user.settle()
    assert user.notice.startswith("There are no brain volumes.")
    assert user.text("figure_intracranial") == "–"
