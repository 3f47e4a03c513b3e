"""`cvel compile` makes a set that leaves nothing to compile, and mends one that is damaged."""

import os
import shutil
import sys

import pytest

from cvel_app.kernels import catalogue, store
from tests.cli.running import ROOT, assert_refused, contents, png_mask, process
from tests.segmentation.cases import dice
from tests.ui.scans import disc, write_picture

SMALL_KERNEL = "morphology.measure_chessboard"  # quick to compile
USED_KERNEL = "admm.distance.make_distance"  # every solve needs it


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    """The set that the bootstrap script made, or else a new one."""
    if catalogue.missing(folder := store.roots()[0]):
        root = tmp_path_factory.mktemp("sets")
        done = process("compile", env={**os.environ, "CVEL_COMPILED_DIR": str(root)})
        assert done.code == 0, done.err
        [folder] = root.iterdir()
    return folder


@pytest.fixture
def copied(ready, tmp_path):
    """A copy of the set, and the environment that reads it."""
    places = {"CVEL_COMPILED_DIR": str(tmp_path / "sets"), "CVEL_CACHE_DIR": str(tmp_path / "cache")}
    return shutil.copytree(ready, tmp_path / "sets" / ready.name), {**os.environ, **places}


def test_it_holds_every_kernel_in_the_sources(ready):
    written = sum(path.read_text(encoding="utf-8").count("\n@kernel\n") for path in (ROOT / "cvel_app").rglob("*.py"))
    assert len(list(ready.glob("*/*.nbc"))) == written > 0


def test_real_use_fits_the_kernels_signatures_and_compiles_nothing(copied, tmp_path):
    folder, environment = copied
    before = contents(folder)
    done = process("-m", "tests.packaging.real_use", program=[sys.executable], cwd=ROOT, env=environment)
    assert done.code == 0, done.err
    assert not list((tmp_path / "cache").rglob("*.nbc"))
    assert contents(folder) == before


def test_compile_makes_a_damaged_kernel_anew_and_removes_sets_of_other_sources(copied):
    folder, environment = copied
    (folder.parent / "set-0a-other-0123456789ab").mkdir()
    [file] = (folder / SMALL_KERNEL).glob("*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    done = process("compile", env=environment)
    assert done.code == 0, done.err
    assert "1 damaged kernel" in done.err
    assert file.stat().st_size > 1000
    assert list(folder.parent.iterdir()) == [folder]
    assert "anew" not in process("compile", env=environment).err


def test_a_command_says_that_a_kernel_is_damaged_and_still_gives_its_mask(copied, tmp_path):
    folder, environment = copied
    next((folder / USED_KERNEL).glob("*.nbi")).write_bytes(b"")
    words = "segment", write_picture(tmp_path / "disc.png", disc()), "-o", tmp_path / "m.png", "--force"
    first, second = (process(*words, env=environment) for _ in range(2))
    assert (first.code, second.code) == (0, 0)
    assert "is damaged" in first.err
    assert "is damaged" not in second.err
    assert dice(png_mask(tmp_path / "m.png")[0], disc()) > 0.95


def test_an_installation_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    done = process("compile", env={**os.environ, "CVEL_COMPILED_DIR": str(tmp_path / "file" / "sets")})
    assert_refused(done, "sets cannot be written")
