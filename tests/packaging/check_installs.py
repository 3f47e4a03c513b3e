"""CVEL installed outside the checkout, with only the dependencies that it declares. Needs git and a package index:

python packaging/bootstrap.py test tests/packaging/check_installs.py
"""

import shutil
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.cli.running import ROOT
from tests.packaging.usage import assert_segments_a_head, assert_window_segments, run_bare


def pip(python, *words):
    subprocess.run([python, "-m", "pip", *words, "--quiet", "--disable-pip-version-check"], check=True)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    [file] = folder.iterdir()
    return file


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """One environment for both installs, since the dependencies take most of the time."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True, with_pip=True)
    return folder / "bin"


def test_the_wheel_holds_the_package_its_resources_and_its_manual_and_no_more(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {path.relative_to(ROOT).as_posix() for path in (ROOT / "cvel_app").rglob("*.py")}
    resources = [path.relative_to(ROOT).as_posix() for path in (ROOT / "resources").rglob("*") if path.is_file()]
    manual = [path.relative_to(ROOT).as_posix() for path in (*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*"))]
    assert held == sources | {f"cvel_app/{name}" for name in (*resources, *manual)}


@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_an_install_segments_a_head_and_opens_its_window(source, wheel, scripts, head, tmp_path):
    pip(scripts / "python", "install", wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    ahead = source == "git URL"  # the wheel compiles on first use
    try:
        if ahead:
            run_bare(scripts / "cvel", tmp_path, "compile")
        first = run_bare(scripts / "cvel", tmp_path, "segment", head, "-o", "first.nii")
        assert ("Compiling kernels" in first.err) != ahead
        run_bare(scripts / "cvel", tmp_path, "self-test")
        assert_segments_a_head(scripts / "cvel", tmp_path, head)
        assert_window_segments(scripts / "cvel", tmp_path, head)
        assert any(tmp_path.rglob("*.nbc")) != ahead
    finally:
        pip(scripts / "python", "uninstall", "--yes", "cvel")
        shutil.rmtree(scripts.parent / "share" / "cvel", ignore_errors=True)
