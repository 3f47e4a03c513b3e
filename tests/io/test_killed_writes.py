"""What a process leaves that dies while it writes, and what becomes of that."""

import errno
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from cvel_app.core.errors import ExportError, InputError
from cvel_app.io.atomic import staged, write_atomically
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import assert_clean, ct_series, lopsided, run_python, write

MASK = lopsided((6, 21, 22))
DYING = """if True:
    import os, pathlib, sys
    import cvel_app
    left = [int(sys.argv[4])]
    def replace(path, target, real=pathlib.Path.replace):
        left[0] -= 1
        return real(path, target) if left[0] >= 0 else os._exit(9)
    pathlib.Path.replace = replace
    scan = cvel_app.load(sys.argv[1])
    cvel_app.export_mask(sys.argv[2], scan, scan.pixels > 0, format=sys.argv[3] or None, overwrite=True)"""
asks_for_processes = pytest.mark.skipif(sys.platform == "win32", reason="there, drafts are cleared by their age")


@pytest.fixture
def scan(tmp_path):
    return load(write(tmp_path / "scan", ct_series()))


@asks_for_processes
@pytest.mark.parametrize("format", [None, "dicom-images"])
def test_a_half_replaced_folder_is_refused_until_it_is_written_again(tmp_path, scan, format):
    folder = tmp_path / "scan" / "masks"
    export_mask(folder, scan, MASK, format=format)
    assert run_python(DYING, scan.path, folder, format or "", 3).returncode == 9
    write_atomically(folder / "notes.txt", b"mine", overwrite=False)
    for path in (folder, shutil.make_archive(tmp_path / "sent", "zip", folder.parent, "masks")):
        with pytest.raises(InputError, match="did not finish"):
            load_mask(path, scan)
    assert_clean(load(tmp_path / "scan"))
    export_mask(folder, scan, ~MASK, format=format, overwrite=True)
    np.testing.assert_array_equal(load_mask(folder, scan), ~MASK)
    assert not list(tmp_path.rglob(".*"))
    assert (folder / "notes.txt").read_bytes() == b"mine"


def test_a_folder_that_cannot_be_put_back_is_refused_and_keeps_its_old_slices(tmp_path, scan, monkeypatch):
    def replace(path, target, real=Path.replace):
        calls.append(target)
        if len(calls) > 2:
            raise OSError(errno.EIO, "Input/output error")
        return real(path, target)

    export_mask(tmp_path / "masks", scan, MASK)
    calls, old = [], {file.read_bytes() for file in (tmp_path / "masks").iterdir()}
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(ExportError):
        export_mask(tmp_path / "masks", scan, ~MASK, overwrite=True)
    with pytest.raises(InputError, match="did not finish"):
        load_mask(tmp_path / "masks", scan)
    assert old <= {file.read_bytes() for file in (tmp_path / "masks").iterdir() if file.suffix != ".part"}


@asks_for_processes
@pytest.mark.parametrize("name", ["m.nii", "masks"])
def test_the_next_write_clears_the_drafts_of_the_dead_only(tmp_path, scan, name):
    assert run_python(DYING, scan.path, tmp_path / "out" / name, "", 0).returncode == 9
    [dead] = (tmp_path / "out").iterdir()
    with staged(tmp_path / "out" / "live.txt", overwrite=False) as draft:
        draft.write_bytes(b"live")
        assert run_python(DYING, scan.path, tmp_path / "out" / "other.nii", "", 9).returncode == 0
    assert not dead.exists()
    assert {file.name for file in (tmp_path / "out").iterdir()} == {"live.txt", "other.nii"}


def test_drafts_of_unknown_processes_go_when_they_are_old_and_other_files_never(tmp_path, monkeypatch):
    unknown = {".cvel-00000000-999999999-0123456789ab.part", ".cvel-0123456789ab.part"}
    others = {".cvel-notes.part", "download.part", "a"}
    for name in unknown | others:
        (tmp_path / name).touch()
    write_atomically(tmp_path / "a", b"", overwrite=True)
    assert {file.name for file in tmp_path.iterdir()} == unknown | others
    next_month = time.time() + 30 * 24 * 3600
    monkeypatch.setattr(time, "time", lambda: next_month)
    write_atomically(tmp_path / "a", b"", overwrite=True)
    assert {file.name for file in tmp_path.iterdir()} == others
