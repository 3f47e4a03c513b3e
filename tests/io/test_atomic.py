"""A write happens whole or not at all, and never over a source."""

import errno
import os
import sys
import tempfile
from pathlib import Path

import pytest

from cvel_app.core.errors import CancelledError, ExportError
from cvel_app.io.atomic import together, write_atomically
from cvel_app.io.landmarks.files import save_landmarks
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.outputs.overlay import save_contact_sheet
from cvel_app.io.scans.load import load
from cvel_app.io.tables import write_csv
from tests.io.builders import ct_series, export_masks, lopsided, run_python, volume, write

MASK = lopsided((6, 21, 22))
WRITERS = {
    "m.png": lambda path, scan, **options: export_mask(path, scan, MASK, index=2, **options),
    "m.dcm": lambda path, scan, **options: export_mask(path, scan, MASK, **options),
    "m.nii.gz": lambda path, scan, **options: export_mask(path, scan, MASK, **options),
    "m.nrrd": lambda path, scan, **options: export_mask(path, scan, MASK, **options),
    "m.stl": lambda path, scan, **options: export_mask(path, scan, MASK, **options),
    "rt.dcm": lambda path, scan, **options: export_mask(path, scan, MASK, format="rtstruct", **options),
    "masks": lambda path, scan, **options: export_mask(path, scan, MASK, **options),
    "sheet.png": lambda path, scan, **options: save_contact_sheet(path, scan, MASK, **options),
    "points.json": lambda path, scan, **options: save_landmarks(path, {0: [(1, 2)]}, scan, **options),
    "table.csv": lambda path, scan, **options: write_csv(path, ["a"], [[1]], scan=scan, **options),
}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and permissions")


@pytest.fixture
def scan(tmp_path):
    return load(write(tmp_path / "scan", ct_series()))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def put_old(path):
    file = path if path.suffix else path / "slice-0001.png"
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(b"old")
    return file


@pytest.mark.parametrize("name", WRITERS)
def test_an_existing_output_needs_overwrite(tmp_path, scan, name):
    file = put_old(tmp_path / name)
    with pytest.raises(ExportError, match="already exists"):
        WRITERS[name](tmp_path / name, scan)
    assert file.read_bytes() == b"old"
    WRITERS[name](tmp_path / name, scan, overwrite=True)
    assert file.read_bytes() != b"old"
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_output_whole(tmp_path, scan, name, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    put_old(tmp_path / name)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    for path in (tmp_path / name, tmp_path / "new" / "folders" / name):
        with pytest.raises(ExportError, match="No space left"):
            WRITERS[name](path, scan, overwrite=True)
    assert contents(tmp_path) == before


@posix_only
def test_the_system_refusing_a_write_half_way(tmp_path, scan):
    code = """if True:
        import resource, sys
        from cvel_app.core.errors import ExportError
        from cvel_app.io.outputs.api import export_mask
        from cvel_app.io.scans.load import load
        sys.dont_write_bytecode = True
        scan = load(sys.argv[1])
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        for path in sys.argv[2:]:
            try:
                export_mask(path, scan, scan.pixels > 0, overwrite=True)
            except ExportError as error:
                print(error)"""
    outputs = [tmp_path / name for name in ("m.dcm", "m.nii", "m.nii.gz", "masks")]
    for path in outputs:
        put_old(path)
    before = contents(tmp_path)
    result = run_python(code, scan.path, *outputs)
    assert (result.stdout.count("too large"), result.stderr) == (4, "")
    assert contents(tmp_path) == before


@posix_only
@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o555, 0o666), (0o777, 0o444)], ids=["folder", "file"])
def test_read_only(folder_mode, file_mode):
    code = """if True:
        import os, sys
        from cvel_app.io.atomic import write_atomically
        if os.getuid() == 0:  # nothing is read-only to root
            os.setuid(65534)
        write_atomically(sys.argv[1], b"new", overwrite=True)"""
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        file = put_old(Path(name, "a.txt"))
        file.chmod(file_mode)
        file.parent.chmod(folder_mode)
        last_line = run_python(code, file).stderr.splitlines()[-1]
        assert "ExportError" in last_line
        assert "read-only" in last_line
        assert contents(file.parent) == {file: b"old"}


def test_a_process_that_dies_while_writing_leaves_the_old_file(tmp_path):
    code = """if True:
        import os, sys
        from cvel_app.io.atomic import staged
        with staged(sys.argv[1], overwrite=True) as draft:
            draft.write_bytes(b"half")
            os._exit(9)"""
    file = put_old(tmp_path / "a.txt")
    assert run_python(code, file).returncode == 9
    assert file.read_bytes() == b"old"


def test_sources_are_never_overwritten_under_any_name(tmp_path, scan):
    (tmp_path / "soft.csv").symlink_to(scan.files[0])
    (tmp_path / "hard.csv").hardlink_to(scan.files[0])
    before = contents(tmp_path)
    for path in (tmp_path / "soft.csv", tmp_path / "hard.csv", tmp_path / "scan" / ".." / "scan" / "2.dcm"):
        with pytest.raises(ExportError, match="source image"):
            write_csv(path, ["a"], [], overwrite=True, scan=scan)
    one_slice = load(tmp_path / "scan" / "1.dcm")
    for path in (tmp_path / "scan", tmp_path / "scan" / "1.dcm", tmp_path / "scan" / "2.dcm"):
        with pytest.raises(ExportError, match="source image"):
            export_mask(path, one_slice, MASK[1], overwrite=True)
    assert contents(tmp_path) == before


def test_overwriting_a_folder_drops_old_slices_and_keeps_other_files(tmp_path):
    export_mask(tmp_path / "masks", volume(), MASK)
    (tmp_path / "masks" / "notes.txt").write_text("mine")
    export_mask(tmp_path / "masks", volume(2), MASK[:2], overwrite=True)
    assert {file.name for file in (tmp_path / "masks").iterdir()} == {"notes.txt", "slice-0001.png", "slice-0002.png"}


@pytest.mark.parametrize("failing", range(8))
@pytest.mark.parametrize("links", [True, False])
def test_outputs_are_put_back_if_any_one_cannot_take_its_place(tmp_path, scan, monkeypatch, failing, links):
    def replace(path, target, real=Path.replace):
        calls.append(target)
        if len(calls) == failing + 1:
            raise PermissionError(errno.EACCES, "In use")
        return real(path, target)

    def no_link(path, target):
        raise OSError(errno.EPERM, "Not supported")

    put_old(tmp_path / "m.nii")
    put_old(tmp_path / "masks")
    before, calls = contents(tmp_path), []
    monkeypatch.setattr(Path, "replace", replace)
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", no_link)
    with pytest.raises(ExportError, match="In use"):
        export_masks([tmp_path / name for name in ("m.nii", "masks", "new/masks")], scan, MASK, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["m.nii", "masks"])
def test_a_locked_output_leaves_no_hidden_file_behind(tmp_path, scan, monkeypatch, name):
    def locked(path, target):
        raise PermissionError(errno.EACCES, "In use")

    export_mask(tmp_path / name, scan, MASK)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ExportError, match="In use"):
        export_mask(tmp_path / name, scan, ~MASK, overwrite=True)
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob(".cvel-*"))


def test_cancelling_leaves_nothing(tmp_path, scan):
    before, steps = contents(tmp_path), [0]
    with pytest.raises(CancelledError):
        export_masks(
            [tmp_path / "m.nii", tmp_path / "masks"],
            scan,
            MASK,
            progress=lambda done, total: steps.append(done / total),
            cancel=lambda: steps[-1] > 0.7,
        )
    assert steps == sorted(steps)
    assert contents(tmp_path) == before


def test_writes_made_together_appear_together(tmp_path):
    with together():
        write_atomically(tmp_path / "out" / "report.json", b"{}", overwrite=False)
        export_mask(tmp_path / "out", volume(), MASK)
        assert not list(tmp_path.glob("out/[!.]*"))
    assert len(list((tmp_path / "out").iterdir())) == 7
    with pytest.raises(ExportError, match="two outputs"), together():
        write_atomically(tmp_path / "a", b"1", overwrite=True)
        write_atomically(tmp_path / "out" / ".." / "a", b"2", overwrite=True)
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


@posix_only
def test_a_private_file_stays_private(tmp_path):
    put_old(tmp_path / "a.txt").chmod(0o600)
    write_atomically(tmp_path / "a.txt", b"new", overwrite=True)
    assert (tmp_path / "a.txt").stat().st_mode & 0o777 == 0o600
