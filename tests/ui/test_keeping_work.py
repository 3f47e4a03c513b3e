import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.ui.errors import ErrorHandler
from cvel_app.workspace.editing import kernels
from cvel_app.workspace.storage.project import read_project
from tests.ui import scans

EDIT_AND_WAIT = """
import sys
from pathlib import Path
from cvel_app.ui.app import launch
from tests.ui.user import User

app, window = launch(Path(sys.argv[1]))
user = User(window)
user.until(lambda: user.session.is_open)
user.key("B")
user.click_pixel(10, 12)
user.key("L")
user.click_pixel(110, 64)
app.exec()
"""


def autosaves(state):
    return list(state.glob("recovery/*.cvel"))


def save(user, path):
    user.key("Ctrl+S")
    user.name_file(path)


@pytest.fixture
def crashed(state, tmp_path, launch, qtbot):
    """A new window, after another process was killed with a stroke and a landmark unsaved."""
    picture = scans.write_picture(tmp_path / "disc.png", scans.disc())
    environment, root = {**os.environ, "CVEL_STATE_DIR": str(state)}, Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", EDIT_AND_WAIT, picture], env=environment, cwd=root) as process:
        try:
            qtbot.waitUntil(
                lambda: any(read_project(file).document.main.landmarks for file in autosaves(state)), timeout=60_000
            )
            user = launch()
            user.menu("recover")
            assert user.dialog is None, "the work of a living window must not be offered"
        finally:
            process.kill()
    return user


def test_work_is_recovered_after_the_process_is_killed(crashed, state, monkeypatch):
    monkeypatch.setattr(kernels, "start_compiling", lambda: None)
    (left,) = autosaves(state)
    crashed.window.start(None)
    crashed.answer("Later")
    crashed.menu("recover")
    crashed.answer("Recover")
    crashed.settle()
    assert np.allclose(crashed.points, [(110, 64)], atol=0.3)
    assert crashed.mask[12, 10]
    assert crashed.mask[64, 108]
    assert crashed.window.isWindowModified()
    (own,) = autosaves(state)
    assert own != left
    assert read_project(own).document.main.landmarks == crashed.work.landmarks


def test_recovered_work_can_be_discarded(crashed, state):
    crashed.menu("recover")
    crashed.answer("Discard")
    assert not autosaves(state)


def test_the_autosave_goes_once_the_work_is_saved_or_let_go(disc, state, tmp_path):
    disc.until(lambda: autosaves(state))
    save(disc, tmp_path / "work")
    assert not autosaves(state)
    disc.key("B")
    disc.click_pixel(5, 5)
    disc.until(lambda: autosaves(state))
    disc.key("Ctrl+Q")
    disc.answer("Discard")
    assert not list(state.glob("recovery/*"))


def test_an_autosave_that_cannot_be_written_is_announced(launch, state, tmp_path):
    state.write_text("not a folder")
    user = launch()
    user.open(scans.write_picture(tmp_path / "disc.png", scans.disc()))
    user.segment()
    user.until(lambda: "Autosave is not working" in user.notice)


def test_a_project_brings_back_landmarks_masks_strokes_and_settings(head, launch, tmp_path):
    head.choose("target", "Inside the skull")
    head.key("S", "L")
    head.click_pixel(42, 80)
    head.key("E")
    head.click_pixel(80, 100)
    head.settle()
    save(head, tmp_path / "work")
    assert not head.window.isWindowModified()
    later = launch()
    later.key("Ctrl+Shift+O")
    later.name_file(tmp_path / "work.cvel")
    assert (later.work.settings, later.work.landmarks) == (head.work.settings, head.work.landmarks)
    assert np.array_equal(later.session.summary.mask, head.session.summary.mask)
    assert later.session.summary.flags == head.session.summary.flags
    assert later.text("run_caption") == head.text("run_caption")
    assert later.find("target").currentText() == "Inside the skull"


def test_a_project_asks_for_a_scan_that_has_moved_and_refuses_another(disc, launch, tmp_path):
    save(disc, tmp_path / "work")
    shutil.move(tmp_path / "disc.png", tmp_path / "moved.png")
    scans.write_picture(tmp_path / "disc.png", scans.disc(radius=39))
    later = launch()
    later.open(tmp_path / "work.cvel")
    for name, words in (("disc.png", "has moved or changed"), ("moved.png", "does not hold the scan")):
        assert words in later.expect("question").text()
        later.answer("Find File…")
        later.name_file(tmp_path / name)
    assert np.array_equal(later.mask, disc.mask)


@pytest.mark.parametrize("keys", ["Ctrl+W", "Ctrl+Q"])
def test_unsaved_work_is_not_let_go_without_asking(disc, tmp_path, keys):
    disc.key(keys)
    disc.answer("Cancel")
    disc.key(keys)
    disc.answer("Save")
    disc.expect("file_chooser")
    disc.key("Esc")
    assert disc.session.is_open
    assert disc.window.isVisible()
    disc.key(keys)
    disc.answer("Save")
    disc.name_file(tmp_path / "work")
    assert not (disc.session.is_open and disc.window.isVisible())
    assert read_project(tmp_path / "work.cvel").document.main.outcomes


def test_a_full_disk_leaves_the_old_project_whole_and_the_window_open(disc, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    save(disc, tmp_path / "work")
    before = (tmp_path / "work.cvel").read_bytes()
    disc.key("B")
    disc.click_pixel(5, 5)
    monkeypatch.setattr(os, "fsync", full)
    disc.key("Ctrl+Q")
    disc.answer("Save")
    assert "space" in disc.expect("warning").text()
    assert (tmp_path / "work.cvel").read_bytes() == before
    assert disc.window.isWindowModified()


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_error_shows_a_dialog_logs_no_data_and_keeps_the_work(disc, state, monkeypatch):
    def fault(*_):
        raise KeyError(scans.PATIENT)

    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    ErrorHandler(disc.window, state).install()
    with monkeypatch.context() as patch:
        patch.setattr(Segmenter, "solve", fault)
        disc.key("L")
        disc.click_pixel(110, 64)
        disc.settle()
    shown, log = disc.expect("unexpected_error").detailedText(), (state / "errors.log").read_text()
    assert shown in log
    assert "KeyError" in log
    assert "in fault" in log
    assert "Phantom" not in log
    assert "disc" not in log
    disc.key("Return")
    disc.segment()
    assert disc.mask[64, 108]
