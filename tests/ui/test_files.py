import csv
import gc
import json
import threading
import weakref

import numpy as np
import PIL.Image
import pytest
from PySide6.QtCore import QEvent, QPoint, QThread
from PySide6.QtWidgets import QApplication, QMenu

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.workspace import exports
from cvel_app.workspace.storage import source
from tests.segmentation.cases import dice
from tests.ui import scans


def until_cancelled(threads):
    def work(*arguments, **options):
        threads.append(QThread.isMainThread())
        cancel = options.get("cancel") or arguments[-1]
        while not cancel():
            threading.Event().wait(0.005)
        raise cvel_app.CancelledError

    return work


@pytest.mark.parametrize("key", SAMPLES)
def test_each_sample_opens_from_the_empty_window_and_segments(user, key):
    user.click(f"sample_{key}_button")
    user.settle()
    user.key("Shift+S")
    user.settle()
    assert user.mask.mean() > 0.03
    assert not user.work.missed_on(user.session.index)


def test_recent_files_come_back_in_the_next_window_until_cleared(head, launch, head_folder):
    again = launch()
    again.click("recent")
    again.settle()
    assert again.session.workspace.source.path == head_folder
    again.menu(again.window.findChild(QMenu, "Open &Recent").actions()[-1])
    assert launch().window.findChild(QMenu, "Open &Recent").actions()[0].isSeparator()


def test_several_series_are_offered_with_thumbnails(user, phantom, tmp_path):
    scans.write_series(tmp_path / "disc", phantom.scan.pixels, phantom.scan.geometry, "Routine")
    short = scans.small_phantom([0, 10, 20]).scan
    scans.write_series(tmp_path / "disc", short.pixels, short.geometry, "Short")
    user.open(tmp_path / "disc")
    user.expect("series_chooser")
    series = user.find("series_list")
    items = {item.text().split()[1]: item for item in map(series.item, range(series.count()))}
    assert series.currentItem() is items["Routine"]
    assert all(item.icon().pixmap(80).toImage().pixelColor(30, 55).red() > 50 for item in items.values())
    user.click(series.viewport(), series.visualItemRect(items["Short"]).center())
    user.answer("Open", "series_chooser")
    user.settle()
    assert np.array_equal(user.session.scan.pixels, short.pixels)


def test_bad_input_is_refused_in_plain_words_and_the_work_stays(disc, tmp_path):
    work = disc.work
    for name, words in (("notes.txt", "not a DICOM"), ("cut.cvel", "damaged"), ("points.csv", "points.csv")):
        (tmp_path / name).write_text("x,y\n900,1\n")
        disc.open(tmp_path / name)
        assert words in disc.expect("warning").text()
        disc.key("Esc")
    assert disc.work is work


def test_a_missing_slice_is_announced(user, phantom, tmp_path):
    folder = scans.write_series(tmp_path / "cut", phantom.scan.pixels, phantom.scan.geometry)
    (folder / "Head-4.dcm").write_bytes((folder / "Head-4.dcm").read_bytes()[:3000])
    user.open(folder)
    assert "Head-4.dcm" in user.notice


def test_loading_and_exporting_run_on_threads_and_can_be_cancelled(disc, monkeypatch, tmp_path):
    on_gui_thread, work = [], disc.work
    monkeypatch.setattr(source, "load", until_cancelled(on_gui_thread))
    monkeypatch.setattr(exports, "export_result", until_cancelled(on_gui_thread))
    for start in (lambda: disc.drop(tmp_path / "disc.png"), lambda: disc.key("Ctrl+E", "Return")):
        start()
        disc.until(disc.find("cancel_button").isVisible)
        disc.click("cancel_button")
        disc.settle()
    assert on_gui_thread == [False, False]
    assert (disc.work, disc.dialog) == (work, None)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("seg", "m.dcm"),
        ("nifti", "m.nii.gz"),
        ("images", "m"),
        ("pngs", "m"),
        ("rtstruct", "m.dcm"),
        ("nrrd", "m.nrrd"),
    ],
)
def test_each_mask_format_opens_again_as_it_was(head, tmp_path, kind, name):
    head.key("B")
    head.drag_pixels((10, 20), (60, 30))
    head.segment()
    mask = head.session.summary.mask
    head.export(tmp_path / "m", kind)
    head.key("Ctrl+Z", "Ctrl+Z")
    head.menu("open_mask" if "." in name else "open_mask_folder")
    head.name_file(tmp_path / name)
    assert np.array_equal(head.session.summary.mask, mask)


def test_one_slice_goes_out_and_comes_back_as_a_picture(head, tmp_path):
    head.segment()
    mask = head.session.summary.mask.copy()
    head.export(tmp_path / "one.png")
    assert np.array_equal(PIL.Image.open(tmp_path / "one.png"), mask[6] * 255)
    head.key("Down")
    head.menu("open_mask")
    head.name_file(tmp_path / "one.png")
    mask[7] = mask[6]
    assert np.array_equal(head.session.summary.mask, mask)


def test_an_opened_mask_changes_only_near_a_landmark(disc, tmp_path):
    opened = scans.disc(radius=25)  # not what the image shows
    opened[5:12, 5:30] = True
    PIL.Image.fromarray(opened).save(tmp_path / "theirs.png")
    disc.menu("open_mask")
    disc.name_file(tmp_path / "theirs.png")
    assert np.array_equal(disc.mask, opened)
    disc.key("L")
    disc.click_pixel(94, 64)
    disc.settle()
    assert disc.mask[64, 92]
    assert np.array_equal(disc.mask[:, :55], opened[:, :55])
    disc.key("Del")
    disc.settle()
    assert np.array_equal(disc.mask, opened)
    disc.segment()
    assert dice(disc.mask, scans.disc()) > 0.98


def test_a_tilted_scan_can_be_exported_on_a_regular_grid(user, tmp_path):
    tilted = scans.small_phantom([-30, -20, -15, 0, 15, 30], tilt=15).scan
    user.open(scans.write_series(tmp_path / "tilted", tilted.pixels, tilted.geometry))
    user.key("Shift+S", "Ctrl+E")
    assert "5 of 6 slices" in user.text("export_caution")
    user.click("destination_slicer", QPoint(8, 8))
    assert "resampled" in user.text("export_remarks")
    user.enter("export_path", tmp_path / "regular.dcm")
    user.settle()
    assert cvel_app.load_mask(tmp_path / "regular.dcm", tilted)[3].mean() > 0.2


def test_pictures_tables_and_the_report_are_exported(head, tmp_path):
    head.key("L")
    head.click_pixel(42, 80)
    head.segment()
    for name in ("overlay", "sheet", "measurements", "history", "report"):
        head.menu(f"export_{name}")
        head.name_file(tmp_path / name)

    def rows(name):
        return list(csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines()))

    assert all(np.ptp(PIL.Image.open(tmp_path / f"{name}.png"), axis=2).any() for name in ("overlay", "sheet"))
    assert int(rows("measurements")[6]["pixels"]) == head.mask.sum()
    assert len(rows("history")) == sum(len(outcome.history) for outcome in head.work.outcomes.values())
    assert len(json.loads((tmp_path / "report.json").read_text())["landmarks"]) == 1


@pytest.mark.parametrize("name", ["points.csv", "points.mrk.json"])
def test_landmarks_are_saved_and_come_back_by_a_drop(head, tmp_path, name):
    head.key("L")
    head.click_pixel(42, 70)
    placed = head.points
    head.key("Ctrl+Shift+L")
    head.name_file(tmp_path / name)
    head.key("Ctrl+Z", "Home")
    head.open(tmp_path / name)
    assert np.allclose(head.points, placed, atol=1e-3)


def test_an_export_asks_before_replacing_and_never_replaces_the_source(disc, tmp_path):
    (tmp_path / "old.png").write_bytes(b"old")
    disc.export(tmp_path / "old.png")
    disc.key("Esc")
    assert (tmp_path / "old.png").read_bytes() == b"old"
    disc.export(tmp_path / "old.png")
    disc.answer("Replace")
    disc.settle()
    assert np.array_equal(PIL.Image.open(tmp_path / "old.png"), disc.mask * 255)
    picture = (tmp_path / "disc.png").read_bytes()
    disc.export(tmp_path / "disc.png")
    disc.answer("Replace")
    assert "source image" in disc.expect("warning").text()
    assert (tmp_path / "disc.png").read_bytes() == picture


def test_the_chosen_kind_of_file_decides_an_unclear_ending(head, tmp_path):
    head.key("L")
    head.click_pixel(42, 70)
    head.key("Ctrl+Shift+L")
    head.name_file(tmp_path / "visit.2")
    head.key("Ctrl+Shift+L")
    head.expect("file_chooser")
    head.choose("fileTypeCombo", "3D Slicer markups (*.mrk.json)")
    head.name_file(tmp_path / "points.json")
    assert (tmp_path / "visit.2.json").exists()
    assert "markups" in json.loads((tmp_path / "points.mrk.json").read_text())


def test_a_scan_that_arrives_waits_for_the_open_dialog(disc, head_folder, tmp_path):
    mask = disc.mask
    disc.drop(head_folder)
    disc.key("Ctrl+E")
    disc.settle()
    disc.enter("export_path", tmp_path / "mask.png")
    disc.until(lambda: disc.dialog)
    disc.answer("Discard")
    assert np.array_equal(PIL.Image.open(tmp_path / "mask.png"), mask * 255)
    assert len(disc.session.scan.pixels) == 13


def test_a_closed_scan_frees_its_memory(head):
    head.key("X", "I", "S")
    head.settle()
    scan = weakref.ref(head.session.scan)
    head.key("Ctrl+W")
    head.answer("Discard")
    head.settle()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert scan() is None
