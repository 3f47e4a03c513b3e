"""Several patients: telling them apart, and working through them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from PySide6.QtWidgets import QMenu, QToolButton

import cvel_app
from tests.ui import scans


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Roe2, Roe10 and Roe11 in natural order, each with its files in `dicom`; Roe3 holds no scan."""
    folder = tmp_path_factory.mktemp("study") / "cohort"
    for number in (2, 10, 11):
        scan = scans.small_phantom(np.array([0, 10, 20, 30]) + number).scan
        header = {"patient": "Roe^Jane", "patient_id": f"ID{number}", "date": f"202403{number:02}"}
        scans.write_series(folder / f"Roe{number}" / "dicom", scan.pixels, scan.geometry, **header)
    (folder / "Roe3").mkdir()
    return folder


@pytest.fixture(scope="module")
def results(cohort):
    options = ["-o", cohort.parent / "results", "--workers", "1", "--target", "intracranial"]
    subprocess.run([sys.executable, Path(__file__).parents[2] / "main.py", "batch", cohort, *options], check=False)
    return cohort.parent / "results"


def recent_texts(user):
    entries = [
        *user.window.findChild(QMenu, "Open &Recent").actions(),
        *user.window.findChildren(QToolButton, "recent"),
    ]
    return " ".join(f"{entry.text()} {entry.toolTip()}" for entry in entries)


def test_one_key_opens_the_next_scan_and_says_what_it_passed_over(user, cohort):
    user.open(cohort / "Roe2" / "dicom")
    assert user.window.windowTitle().startswith("ID2 · 2024-03-02 · Head")
    for key, patient in (("J", "ID10"), ("J", "ID11"), ("Shift+J", "ID10"), ("J", "ID11"), ("J", "ID11")):
        user.key(key)
        user.settle()
        assert user.window.windowTitle().startswith(patient)
        if (key, patient) == ("J", "ID10"):
            assert "Passed over Roe3" in user.notice
    assert user.said == "This is the last scan in its folder."
    user.key("Shift+S", "Shift+J")
    user.answer("Cancel")
    assert user.window.windowTitle().startswith("ID11")


def test_in_a_folder_of_many_patients_the_key_goes_to_the_next_patient(user, cohort):
    user.open(cohort)
    user.key("Home")
    user.answer("Open", "series_chooser")
    seen = []
    for _ in range(4):
        user.settle()
        seen.append(user.window.windowTitle().split()[0])
        user.key("J")
    user.settle()
    assert (sorted(seen[:3]), seen[3]) == (["ID10", "ID11", "ID2"], seen[2])
    assert "last scan" in user.said


def test_the_next_picture_is_not_an_exported_mask(disc, tmp_path):
    scans.write_picture(tmp_path / "disc_mask.png", scans.disc())
    scans.write_picture(tmp_path / "small.png", scans.disc(radius=20))
    disc.key("J")
    disc.answer("Discard")
    assert disc.window.windowTitle().startswith("small.png")


def test_exports_and_projects_are_named_by_patient_id_and_never_by_name(user, cohort):
    user.open(cohort / "Roe2" / "dicom")
    user.key("Shift+S", "Ctrl+E")
    name = user.find("export_path").text().rsplit("/", 1)[1]
    assert name.startswith("ID2_20240302_")
    assert "roe" not in name.lower()
    user.key("Esc", "T", "Ctrl+S")
    assert user.expect("file_chooser").selectedFiles()[0].endswith(f"/scan-{name.split('_')[2]}.cvel")


def test_the_switch_hides_the_patient_in_recent_files_the_chooser_and_prompts(user, launch, cohort):
    user.open(cohort / "Roe2" / "dicom")
    assert "ID2 · 2024-03-02" in recent_texts(user)

    def chooser_text():
        user.open(cohort)
        series = user.find("series_list")
        text = " ".join(series.item(row).text() for row in range(series.count()))
        user.key("Esc")
        return text

    assert all(f"(ID ID{n}), study" in chooser_text() for n in (2, 10, 11))
    assert "(2024-03-10)" in chooser_text()
    user.key("T", "Shift+S", "Ctrl+W")
    texts = [user.expect("question").text(), user.window.windowTitle()]
    user.answer("Discard")
    texts += [recent_texts(user), recent_texts(launch()), chooser_text()]
    assert [text for text in texts if any(word in text for word in ("ID2", "Roe", "2024"))] == []


def test_the_recovery_prompt_names_the_scan(user, launch, cohort, state):
    user.open(cohort / "Roe2" / "dicom")
    user.key("Shift+S")
    user.until(lambda: list(state.glob("recovery/*.cvel")))
    shutil.copy(next(state.glob("recovery/*.cvel")), state / "recovery" / "left.cvel")
    for named in (True, False):
        user.menu("recover")
        assert ("ID2 · 2024-03-02" in user.expect("question").text()) == named
        user.key("Esc", "T")


def test_the_prompt_on_closing_says_what_is_exported_and_what_would_be_lost(disc, tmp_path):
    def question():
        disc.key("Ctrl+W")
        text = disc.expect("question").text()
        disc.answer("Cancel")
        return text

    disc.key("L")
    disc.click_pixel(110, 64)
    assert question().endswith("Lost without a project: the mask, 1 landmark.")
    disc.export(tmp_path / "out.png")
    assert question().endswith("Exported: mask (out.png).\n\nLost without a project: 1 landmark.")
    disc.key("B")
    disc.click_pixel(5, 5)
    assert (
        "Changed since the export: mask.\n\nLost without a project: the mask, 1 landmark, the touch-ups" in question()
    )
    disc.key("Ctrl+Z")
    assert "Exported: mask" in question()


def test_a_batchs_results_open_with_their_scans_one_after_another(user, cohort, results):
    user.open(results / "summary.csv")
    for number in (2, 10):
        scan, folder = cvel_app.load(cohort / f"Roe{number}"), results / f"Roe{number}"
        assert user.window.windowTitle().startswith(f"ID{number}")
        assert np.array_equal(user.volume, cvel_app.load_mask(folder / "mask.dcm", scan))
        flags = json.loads((folder / "report.json").read_text())["flags"]
        assert flags
        assert sorted((flag.slice + 1, flag.kind) for flag in user.session.flags) == sorted(
            (f["slice"], f["kind"]) for f in flags
        )
        assert user.work.settings.target == "intracranial"
        user.key("J")
        user.settle()


def test_a_result_that_was_moved_and_edited_asks_for_its_scan_and_shows_the_edit(user, cohort, results, tmp_path):
    folder = shutil.copytree(results / "Roe2", tmp_path / "elsewhere" / "first", ignore=shutil.ignore_patterns("mask*"))
    (folder / "receipt.json").write_text("{}")
    (folder / "project.cvel").unlink()  # as the last release left a result
    (folder / "mask-png").mkdir()
    for index in range(4):
        PIL.Image.fromarray(scans.disc(160)).save(folder / "mask-png" / f"{index}.png")
    user.open(folder)
    for number, words in ((10, "has moved or changed"), (2, "does not hold the scan")):
        assert words in user.expect("question").text()
        user.answer("Find Folder…")
        user.name_file(cohort / f"Roe{number}")
    assert "edited" in user.notice
    assert np.array_equal(user.mask, scans.disc(160))
