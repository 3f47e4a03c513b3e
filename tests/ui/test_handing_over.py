"""Rulers, pictures for print and the PDF."""

from xml.etree import ElementTree

import numpy as np
import PIL.Image
import pytest
from PySide6.QtCore import QPoint

from cvel_app import Landmarks
from cvel_app.workspace.editing import edits
from tests.cli.running import pdf_text
from tests.ui import scans
from tests.ui.user import RIGHT


def lengths(view):
    return {int(text.split(":")[0]): float(text.split()[1]) for text in view.tools.rulers.texts}


def test_rulers_measure_in_every_view_and_are_kept_in_the_project(user, tmp_path):
    made = scans.balls(tilt=15)
    user.open(scans.write_balls(tmp_path / "balls", made))
    user.key("X", "U")
    user.drag_pixels((20, 20), (30, 30), (50, 60))
    user.drag_pixels((20, 100), (60, 100), (120, 100))
    coronal = user.find("cut_view_0")
    ends = (coronal.cut.to_sample(np.array(place)) for place in ((-15.0, 0, -20), (15.0, 0, 20)))
    user.drag(coronal, *(user.at(*end, coronal) for end in ends))
    assert lengths(user.view) == pytest.approx({1: 40, 2: 80}, abs=0.4)
    assert "Ruler 1 / ruler 2 = 0.50" in " ".join(user.view.corner_texts().values())
    assert lengths(coronal) == pytest.approx({3: 50}, abs=0.8)
    length, unit, per_unit = coronal.scale_bar()
    assert (length in (10, 20), unit, per_unit) == (True, "mm", pytest.approx(coronal.scale[0] / coronal.cut.step))

    user.drag_pixels((120, 100), (90, 100), (45, 100))
    user.click_pixel(35, 40, RIGHT)
    assert lengths(user.view) == pytest.approx({1: 20}, abs=0.4)
    user.key("Ctrl+Z", "Ctrl+S")
    user.name_file(tmp_path / "measured.cvel")
    user.key("Ctrl+W")
    user.open(tmp_path / "measured.cvel")
    user.key("Home")
    assert lengths(user.view) == {}
    user.key("Shift+U")
    assert lengths(user.view) == pytest.approx({1: 40, 2: 20}, abs=0.4)
    user.key("Shift+U", "Shift+U")
    assert lengths(coronal) == pytest.approx({3: 50}, abs=0.8)


@pytest.mark.parametrize(
    ("command", "name"), [("slice", "slice_view"), ("cut1", "cut_view_1"), ("surface", "surface_view")]
)
def test_a_view_is_saved_as_it_is_shown_at_print_resolution_with_a_scale_bar(balls, tmp_path, command, name):
    balls.key("X", "+")
    balls.settle_3d()
    balls.menu(f"save_view_{command}")
    balls.name_file(tmp_path / "view")
    saved, view = PIL.Image.open(tmp_path / "view.png"), balls.find(name)
    assert max(saved.size) >= 2100 and saved.info["dpi"] == pytest.approx((300, 300), abs=0.1)
    view.grab().save(str(tmp_path / "screen.png"))
    shown = PIL.Image.open(tmp_path / "screen.png").convert("RGB")
    reduced = np.array(saved.convert("RGB").resize(shown.size, PIL.Image.Resampling.BOX), float)
    assert np.abs(reduced - np.array(shown)).mean() < 3 < reduced.mean()
    assert (reduced[-11:-6].min(axis=2).max(axis=0) > 90)[-40:-12].all()  # the bar


def test_plots_are_saved_on_white_as_png_and_as_svg(disc, tmp_path):
    disc.key("Shift+P")
    for name in ("plots", "plots.svg"):
        disc.click("save_plots_button")
        disc.name_file(tmp_path / name)
    picture = np.array(PIL.Image.open(tmp_path / "plots.png").convert("RGB"))
    assert picture.shape[1] > 1800 and (picture == 255).all(axis=2).mean() > 0.9
    assert (picture == (230, 159, 0)).all(axis=2).sum() > 200
    drawing = ElementTree.parse(tmp_path / "plots.svg")
    assert "Energy, by iteration" in "".join(drawing.getroot().itertext())
    assert drawing.find(".//{*}image") is None


def test_the_pdf_names_the_patient_only_if_asked_and_says_what_was_done(head, tmp_path):
    head.segment()
    head.key("E")
    head.click_pixel(80, 60)
    head.key("U")
    head.drag_pixels((30, 80), (80, 80), (130, 80))
    for name, answer in (("plain", "Leave the Patient Out"), ("named", "Name the Patient")):
        head.key("Ctrl+P")
        head.answer(answer)
        head.name_file(tmp_path / name)
    plain, named = (pdf_text(tmp_path / f"{name}.pdf") for name in ("plain", "named"))
    assert ("Phantom" in plain, "<b>Phantom</b> Head" in named) == (False, True)
    assert f"Brain {head.rows['Brain'][0]}" in plain and "touched up on slice 7" in plain
    assert f"Ruler {head.view.tools.rulers.texts[0]}, on slice 7" in plain


def test_each_stage_has_its_own_scale_and_few_ticks(disc):
    plot = disc.find("energy_plot")
    disc.key("L")
    disc.click_pixel(110, 64)
    disc.settle()
    assert list(plot.panes) == ["image", "landmarks"]
    assert plot.height() < 1.2 * plot.width()
    for stage, pane in plot.panes.items():
        energies = [record.energy for record in disc.work.outcomes[0].history if record.stage == stage]
        (low, high), axis = pane.viewRange()[1], pane.getAxis("left")
        assert low <= min(energies) <= max(energies) <= high
        assert high - low < 1.5 * max(np.ptp(energies), 0.03 * max(energies))
        assert 1 <= len(axis.tickValues(low, high, axis.height())[0][1]) <= 8


def test_a_crowd_of_landmarks_leaves_the_contour_in_sight_and_can_be_hidden(disc):
    def pixels(colour):
        picture = disc.view.grab().toImage()
        values = np.frombuffer(picture.constBits(), np.uint8).reshape(-1, 4)[:, 2::-1].astype(int)
        return int((abs(values - colour).max(axis=1) < 30).sum())

    contour, yellow = pixels((86, 180, 233)), (240, 228, 66)
    turns = np.linspace(0, 2 * np.pi, 3000)
    crowd = Landmarks({0: 63.5 + 40 * np.column_stack([np.cos(turns), np.sin(turns)])})
    disc.session.edit("Crowd", edits.set_landmarks(disc.work, crowd))
    disc.settle()
    assert pixels((86, 180, 233)) > 0.6 * contour and pixels(yellow) > 100
    disc.key("Shift+H")
    assert pixels(yellow) == 0


def test_the_erasers_size_and_limit_pass_to_the_next_scan_together_or_not_at_all(head, head_folder, tmp_path):
    fresh = head.session.brush
    head.key("E")
    head.enter("brush_size", 60)
    head.tick("brush_keeps_range")
    head.enter("brush_low", 55)
    limited = head.session.brush
    head.open(head_folder)
    assert head.session.brush == limited != fresh
    head.open(scans.write_picture(tmp_path / "disc.png", scans.disc()))
    head.open(head_folder)
    assert head.session.brush == fresh


def test_a_refusal_goes_when_it_stops_being_true(head):
    head.key("Ctrl+E")
    assert head.said == "Segment the scan first."
    head.key("Down", "M", "M")
    assert head.said == "Segment the scan first."
    head.key("S")
    assert head.said == ""
    head.settle()
    head.key("H")
    head.click_pixel(2, 2)
    head.settle()
    assert "no hole" in head.said
    head.key("Down")
    assert head.said == ""


def test_the_3d_view_never_calls_a_mask_empty_while_it_is_being_built(head):
    view, captions = head.find("surface_view"), set()
    head.key("S")
    head.until(lambda: captions.add(view.caption()) or view.shown is not None)
    assert "Making the surface…" in captions and "The mask is empty." not in captions


def test_an_exports_warning_comes_once_and_whole(user, tmp_path):
    user.open(scans.write_balls(tmp_path / "balls", scans.balls(tilt=15)))
    user.choose("target", "Inside the skull")
    user.key("B")
    user.click_pixel(64, 64)
    user.key("Ctrl+E")
    user.click("export_labels", QPoint(8, 8))
    user.enter("export_path", tmp_path / "mask.dcm")
    user.settle()
    assert user.notice.count("3D Slicer cannot read") == 1
    user.session.noticed.emit(long := "Many words. " * 200 + "The end.")
    assert user.notice == long and user.find("notice").height() < 120
