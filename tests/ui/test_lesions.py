"""Lesions, from the click to the export."""

import json

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel

import cvel_app
from cvel_app.cli.main import run
from cvel_app.segmentation import calibration
from cvel_app.workspace.storage.project import read_project
from tests.segmentation.cases import dice
from tests.ui import scans
from tests.ui.user import RIGHT

NAME = "=<b>Clot</b> & co"


def ml(text):
    return float(text.split()[0].replace(",", ""))


def rename(user, name):
    user.key("F2")
    user.expect("text_question").setTextValue(name)
    user.key("Return")


def masks(user):
    user.settle()
    finals = user.session.summaries.final
    return {each.title: finals[key].mask for key, each in user.session.document.structures.items() if each.work.masked}


@pytest.fixture(scope="module")
def truth():
    return scans.small_bleeds()


@pytest.fixture
def seeded(user, truth, tmp_path):
    """A user who has clicked the deep bleed, and has not segmented the brain."""
    user.open(scans.write_series(tmp_path / "scan", truth.scan.pixels, truth.scan.geometry))
    user.click("add_lesion_button")
    user.click_pixel(*scans.middle_of(truth.deep_bleed[4]))
    user.settle()
    return user


def test_one_click_gives_a_lesion_that_takes_its_voxels_from_the_brain(seeded, truth):
    lesion = seeded.volume
    assert dice(lesion, truth.deep_bleed) > 0.8
    volume, mean = map(ml, seeded.rows["Lesion 1"])
    assert (volume, mean) == pytest.approx((lesion.sum() * 1.4**2 * 8e-3, truth.scan.pixels[lesion].mean()), abs=0.06)
    seeded.segment()
    assert not (masks(seeded)["Brain"] & lesion).any()
    total = sum(ml(size) for size, _ in seeded.rows.values() if size.endswith("mL"))
    assert total == pytest.approx(ml(seeded.text("figure_intracranial")), abs=0.25)
    seeded.click("delete_lesion_button")
    assert "Lesion 1" not in masks(seeded)
    seeded.key("Ctrl+Z")
    assert np.array_equal(masks(seeded)["Lesion 1"], lesion)
    seeded.key("Q")
    seeded.click_pixel(*seeded.work.seeds[4][0], RIGHT)
    assert not seeded.volume.any()


def test_a_lesions_flags_are_marked_in_the_list_and_shown_once_it_is_chosen(seeded):
    seeded.key("Shift+L", "L")
    seeded.click_pixel(100, 100)
    seeded.click_row("Brain")
    seeded.settle()
    place = list(seeded.rows).index("Lesion 2")
    assert (seeded.find("structure_list").topLevelItem(place).text(0), seeded.find("flag_list").count()) == (
        "Lesion 2 ⚠",
        0,
    )
    seeded.click_row("Lesion 2")
    assert seeded.find("flag_list").item(0).text() == "Slice 5: landmark missed"
    seeded.key("Ctrl+E")
    assert "Lesion 2: It is empty." in [each.text() for each in seeded.dialog.findChildren(QLabel, "export_caution")]


def test_a_piece_that_a_lesion_cuts_off_can_be_removed(disc):
    disc.key("Shift+L", "B")
    disc.drag_pixels((90, 10), (90, 60), (90, 120))
    disc.key("Y", "Shift+G")
    assert np.array_equal(disc.volume[0, 64, [60, 90, 101]], [True, False, False])


def test_it_shows_in_every_view_until_it_is_hidden(seeded, truth):
    x, y = scans.middle_of(truth.deep_bleed[4])
    seeded.key("X", "W")
    seeded.click_pixel(x, y)
    seeded.segment()
    seeded.menu("recolour")
    seeded.expect("colour_dialog").setCurrentColor(QColor("#ff0000"))
    seeded.dialog.accept()

    def reddened(name):
        seeded.settle_3d()
        image = seeded.find(name).grab().toImage()
        blue, green, red, _ = np.array(image.constBits()).reshape(-1, 4).astype(int).T
        return np.count_nonzero((red > green + 25) & (abs(green - blue) < 18))

    views = ("slice_view", "cut_view_0", "cut_view_1", "surface_view")
    shown = list(map(reddened, views))
    seeded.click_row("Lesion 1", box=True)
    assert [reddened(name) + 15 < before for name, before in zip(views, shown, strict=True)] == [True] * 4


def test_landmarks_outline_a_lesion_on_a_picture_and_a_drag_is_live(user, tmp_path):
    user.open(scans.write_picture(tmp_path / "disc.png", scans.disc(radius=20)))
    user.key("Shift+L", "R")
    assert "not on this slice" in user.said
    user.click("point_by_landmark", QPoint(8, 8))
    for point in ((83, 63), (63, 83)):
        user.click_pixel(*point)
    assert user.said == user.text("slice_note") == "An outline needs 3 landmarks on a slice, and this one has 2."
    for point in ((44, 63), (63, 44)):
        user.click_pixel(*point)
    assert dice(user.volume[0], scans.disc(radius=20)) > 0.9
    user.press(user.view, user.at(83, 63))
    for x in (90, 96):
        user.move(user.view, user.at(x, 63))
        user.settle()
        assert user.mask[63, x - 3]
    user.release(user.view, user.at(96, 63))
    user.key("R")
    user.until(lambda: user.session.viewing.evolving)
    user.settle()
    assert len(user.find("energy_plot").history) > 1


def test_outlines_on_two_slices_give_the_one_between_and_each_has_its_own_undo(seeded, truth):
    first = seeded.volume
    seeded.key("Shift+L", "L", "Up")
    for _ in range(2):
        for point in ((90, 100), (102, 100), (102, 112), (90, 112)):
            seeded.click_pixel(*point)
        seeded.key("Down", "Down")
    assert np.flatnonzero(seeded.volume.any(axis=(1, 2))).tolist() == [3, 4, 5]
    seeded.click_row("Lesion 1")
    seeded.key("Ctrl+Z")
    assert (seeded.work.seeds.count, masks(seeded)["Lesion 2"].any()) == (0, True)
    seeded.key("Ctrl+Y")
    assert np.array_equal(seeded.volume, first)


def test_autosave_project_export_and_report_keep_it_all(seeded, launch, tmp_path, state, capfd):
    seeded.segment()
    rename(seeded, NAME)
    seeded.key("B")
    seeded.click_pixel(100, 100)
    made, rows = masks(seeded), seeded.rows
    seeded.until(lambda: any(NAME in [s.name for s in read_project(f).document] for f in state.glob("recovery/*.cvel")))
    seeded.export(tmp_path / "all.dcm")
    for name in ("export_report", "export_measurements", "save_project"):
        seeded.menu(name)
        seeded.name_file(tmp_path / "kept")
    assert f"'{NAME}: volume_ml" in (tmp_path / "kept.csv").read_text()
    later = launch()
    later.open(tmp_path / "kept.cvel")
    assert (later.rows, later.session.structure.title) == (rows, NAME)
    later.open(tmp_path / "scan")
    later.menu("open_mask")
    later.name_file(tmp_path / "all.dcm")
    later.expect("segment_dialog")
    later.key("Return")
    assert all(np.array_equal(masks(later)[title], mask) for title, mask in made.items())
    words = ["segment", tmp_path / "scan", "--repeat", tmp_path / "kept.json", "-o", tmp_path / "m.nii"]
    assert run([*map(str, words), "--report", str(tmp_path / "again.json")]) == 0
    assert "pixel for pixel" in capfd.readouterr().err
    first, second = (json.loads((tmp_path / name).read_text()) for name in ("kept.json", "again.json"))
    assert (first["volumes"], first["structures"]) == (second["volumes"], second["structures"])


def test_one_lesion_and_its_points_go_out_alone_and_come_back_as_a_lesion(seeded, tmp_path):
    lesion = seeded.volume
    seeded.key("Ctrl+E")
    seeded.choose("export_structure", "Lesion 1")
    seeded.enter("export_path", tmp_path / "one.nii.gz")
    seeded.settle()
    assert np.array_equal(cvel_app.load_mask(tmp_path / "one.nii.gz", seeded.session.scan), lesion)
    seeded.menu("save_landmarks")
    seeded.name_file(tmp_path / "points.json")
    for command, name in (("open_mask", "one.nii.gz"), ("load_landmarks", "points.json")):
        seeded.click("delete_lesion_button")
        seeded.menu(command)
        seeded.name_file(tmp_path / name)
        assert np.array_equal(masks(seeded)["Lesion 1"], lesion)


def test_loaded_landmarks_take_the_target_that_they_were_placed_for(head, tmp_path):
    cvel_app.save_landmarks(tmp_path / "p.csv", {6: [(40, 80)]}, head.session.scan, target="intracranial")
    head.open(tmp_path / "p.csv")
    assert (head.find("target").currentText(), head.work.landmarks.count) == ("Inside the skull", 1)


def test_a_scan_in_doubt_offers_the_other_target(user, head_folder, monkeypatch):
    monkeypatch.setattr(calibration, "head_verdict", lambda _: calibration.Verdict.POSSIBLE_HEAD)
    user.open(head_folder)
    assert "the target is “Any object”" in user.notice
    user.click("other_target")
    assert (user.work.target, user.notice) == ("brain", "")


def test_each_bleed_is_listed_and_one_action_gives_a_false_one_back(user, tmp_path):
    made = scans.small_bleeds()
    user.open(scans.write_series(tmp_path / "bleeding", made.scan.pixels, made.scan.geometry))
    user.segment()
    bleeds, volumes = user.find("bleed_list"), user.session.tissue.volumes
    listed = [float(bleeds.item(row).text().split()[0]) for row in range(bleeds.count())]
    assert len(listed) == 2 and sum(listed) == pytest.approx(volumes.blood_ml, abs=0.1)
    user.key("Home")
    user.click(bleeds.viewport(), bleeds.visualItemRect(bleeds.item(1)).center())
    x, y = map(round, user.session.viewing.crosshair)
    assert made.scan.pixels[user.session.index, y, x] > 50
    user.click("not_blood_button")
    user.settle()
    after = user.session.tissue.volumes
    assert (bleeds.count(), after.blood_ml) == (1, pytest.approx(listed[0], abs=0.1))
    assert after.brain_ml - volumes.brain_ml == pytest.approx(listed[1], rel=0.05)
    user.export(tmp_path / "brain.nii")
    assert cvel_app.load_mask(tmp_path / "brain.nii", user.session.scan)[user.session.index, y, x]
    user.key("Ctrl+Z")
    user.settle()
    assert user.session.tissue.volumes == volumes
