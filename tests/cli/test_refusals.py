"""Exit codes: 2 for wrong usage; 1, with a plain message and no partial output, for all else."""

import os
import shutil
import sys

import numpy as np
import pytest

from cvel_app.cli import outputs
from tests.cli.running import assert_refused, contents, process
from tests.ui.scans import disc, write_picture, write_series


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("segment in", "-o/--output"),
        ("segment in -o m --target liver", "invalid choice"),
        ("segment in -o m --slices 0-3", "from 1"),
        ("segment in -o m --slices 9-3", "from 1"),
        ("segment in -o m --series 0", "from 1"),
        ("segment in -o m --pick 80:20", "lower one first"),
        ("segment in -o m --pick nan", "finite"),
        ("segment in -o m --pick", "LOW:HIGH"),
        ("segment in -o m --set beta=1", "no parameter 'beta'"),
        ("segment in -o m --set b=-1", "0 or more"),
        ("segment in -o m --set sweeps=1.5", "whole number"),
        ("segment in -o m --repeat r.json --model cv", "leave out --model"),
        ("segment in -o m --forc", "unrecognized"),
        ("segment in --output=", "it is empty"),
        ("batch in -o out --workers 2 --scheduler here", "not allowed with"),
        ("info", "INPUT"),
        ("segmnet in -o m", "segment,info,batch,self-test"),
    ],
)
def test_wrong_usage(cvel, words, cause):
    assert_refused(cvel(*words.split()), cause, code=2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--slices 10-99999999999", "the scan has 13"),
        ("--series 2", "no series 2"),
        ("-o one.png", "one slice"),
        ("-o m.jpg", ".jpg"),
        ("-o m.dcm", "two outputs"),
        ("--report m.dcm", "two outputs"),
        ("--overlay o.jpg", "must end in .png"),
        ("--landmarks absent.csv", "absent.csv"),
        ("--landmarks off.csv", "line 2"),
        ("--landmarks off.csv --measurements off.csv --force", "holds the landmarks"),
        ("--start off.csv", "off.csv"),
        ("--repeat off.csv", "not a CVEL report"),
        ("--report off.csv", "--force"),
        ("--report off.csv/r.json", "not a folder"),
    ],
)
def test_bad_input_leaves_nothing_behind(cvel, head, tmp_path, options, cause):
    (tmp_path / "off.csv").write_text("x,y,slice\n900,5,1\n")
    before = contents(tmp_path)
    assert_refused(cvel("segment", head, "-o", "m.dcm", "-o", "new/masks", *options.split()), cause)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["segment absent -o m", "info absent", "batch absent -o m", "absent"])
def test_a_path_that_does_not_exist_is_named(cvel, tmp_path, command):
    assert_refused(cvel(*command.split()), "absent")
    assert not contents(tmp_path)


def test_no_brain_is_no_mask(cvel, phantom, tmp_path):
    hollow = np.where(phantom.scan.pixels > 200, phantom.scan.pixels, -1000)
    write_series(tmp_path / "skull", hollow, phantom.scan.geometry)
    assert_refused(cvel("segment", "skull", "--target", "brain", "-o", "m.dcm"), "brain")
    assert not (tmp_path / "m.dcm").exists()


def test_an_existing_output_needs_force(cvel, tmp_path):
    write_picture(tmp_path / "i.png", disc())
    (tmp_path / "m.png").write_text("mine")
    assert_refused(cvel("segment", "i.png", "-o", "m.png"), "--force")
    assert (tmp_path / "m.png").read_text() == "mine"
    assert cvel("segment", "i.png", "-o", "m.png", "--force").code == 0
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("option", ["-o", "--report", "--measurements", "--history", "--overlay"])
def test_not_even_force_overwrites_a_source(cvel, head, tmp_path, option):
    shutil.copytree(head, tmp_path / "head")
    before = contents(tmp_path)
    assert_refused(cvel("segment", "head", "-o", "m.dcm", option, "head/Head-3.dcm", "--force"), "source")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (OSError(28, "No space left on device"), 1, "No space left"),
        (MemoryError(), 1, "not enough memory"),
        (ZeroDivisionError("by zero"), 1, "Unexpected ZeroDivisionError"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_at_the_last_output_undoes_them_all(cvel, tmp_path, monkeypatch, error, code, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(outputs, "save_picture", fail)
    write_picture(tmp_path / "i.png", disc())
    (tmp_path / "m.png").write_text("old")
    before = contents(tmp_path)
    done = cvel("segment", "i.png", "-o", "m.png", "-o", "masks", "--report", "r.json", "--overlay", "o.png", "--force")
    assert (done.code, done.out) == (code, "")
    assert message in done.err
    assert "Traceback" not in done.err
    assert contents(tmp_path) == before


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_window_without_a_display_is_refused_in_words():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    assert_refused(process(env={name: value for name, value in os.environ.items() if name not in hidden}), "no display")


def test_a_name_that_the_terminal_cannot_show_is_no_second_error(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = process("info", "頭\x1b[2J")
    assert_refused(done, "\\u982d")
    assert "\x1b" not in done.err
