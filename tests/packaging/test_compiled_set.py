"""`cvel compile` leaves nothing for real use to compile. Have segmentation/warmup.py reach a kernel that is missing."""

import os
import re
import sys

import pytest

from cvel_app.cli.precompile import all_kernels
from cvel_app.core import jit
from tests.cli.running import ROOT, assert_refused, contents, process


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    """The set that the bootstrap script made, or else a new one."""
    if (folder := jit.compiled_set()) is None:
        root = tmp_path_factory.mktemp("sets")
        (root / "set-0a-other-0123456789ab").mkdir()
        done = process("compile", env={**os.environ, "CVEL_COMPILED_DIR": str(root)})
        assert done.code == 0, done.err
        [folder] = root.iterdir()  # no draft is left, and no set of other sources
    return folder


def test_it_holds_every_kernel(ready):
    assert len(all_kernels()) > 40
    assert [name for name in all_kernels() if not any(ready.glob(f"{name}/*.nbc"))] == []


def test_real_use_compiles_nothing(ready, tmp_path):
    before = contents(ready)
    environment = {**os.environ, "CVEL_COMPILED_DIR": str(ready.parent), "CVEL_CACHE_DIR": str(tmp_path)}
    done = process("-m", "tests.packaging.real_use", program=[sys.executable], cwd=ROOT, env=environment)
    assert done.code == 0, done.err
    assert [line for line in done.out.splitlines() if line.startswith("compiled")] == []
    assert not list(tmp_path.rglob("*.nbc"))
    assert contents(ready) == before


def test_kernels_live_only_where_the_stamp_looks():
    package = ROOT / "cvel_app"
    makes_kernels = re.compile(r"^\s*@(jit\.|sub)?kernel\b|\bnjit\b|\bnumba\.jit\b", re.MULTILINE)
    files = [path for path in package.rglob("*.py") if makes_kernels.search(path.read_text(encoding="utf-8"))]
    assert {path.relative_to(package).parts[0] for path in files} == set(jit.LAYERS)


def test_an_installation_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    done = process("compile", env={**os.environ, "CVEL_COMPILED_DIR": str(tmp_path / "file" / "sets")})
    assert_refused(done, "sets cannot be written")
