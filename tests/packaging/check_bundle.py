"""The Linux folder build, unpacked from its archive and run with no Python in reach. Make it first:

python packaging/bootstrap.py build
python packaging/bootstrap.py test tests/packaging/check_bundle.py
"""

import configparser
import json
import os
import re
import shutil
import subprocess

import pytest

import cvel_app
from tests.cli.running import ROOT, rows_of
from tests.packaging.usage import assert_segments_a_head, assert_window_segments, run_bare


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    [archive] = (ROOT / "dist").glob(f"cvel-{cvel_app.__version__}-linux-*.tar.gz")
    place = tmp_path_factory.mktemp("bundle") / "Meine Programme ü"
    place.mkdir()
    subprocess.run(["tar", "-xzf", archive, "-C", place], check=True)
    return place / "cvel"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


def test_the_self_test_passes_and_a_second_launch_compiles_nothing(folder, home, tmp_path):
    def launch(cwd):
        out = run_bare(folder / "cvel", cwd, "self-test", HOME=str(tmp_path), NUMBA_DEBUG_CACHE="1").out
        assert "The self-test passed." in out
        return out.count("data saved to"), out.count("data loaded from")

    files = set(folder.rglob("*"))
    compiled, _ = launch(tmp_path)
    compiled_again, loaded = launch(home)
    assert compiled > 0
    assert loaded > 0
    assert compiled_again == 0
    assert set(folder.rglob("*")) == files, "the build wrote into itself, and may be read-only"
    shutil.copytree(tmp_path / ".cache", home / ".cache", dirs_exist_ok=True)  # spares the other tests the wait


def test_it_segments_a_head(folder, home, head):
    assert_segments_a_head(folder / "cvel", home, head)


def test_its_window_segments_a_head(folder, home, head):
    assert_window_segments(folder / "cvel", home, head)


def test_its_batch_workers_start_and_read_every_transfer_syntax(folder, home, data, tmp_path):
    files = sorted((data / "syntaxes").glob("*.dcm"))
    assert len(files) == 15
    (tmp_path / "scans").mkdir()
    for file in files:
        shutil.copy(file, tmp_path / "scans")
    run_bare(folder / "cvel", home, "batch", tmp_path / "scans", "-o", tmp_path / "out", "--target", "object")
    assert len(rows_of(tmp_path / "out" / "summary.csv")) == 15
    for file in files:
        report = json.loads((tmp_path / "out" / file.name / "report.json").read_text())
        assert report["scan"]["fingerprint"] == cvel_app.load(file).fingerprint, file.name


def test_it_knows_its_version(folder, home):
    assert run_bare(folder / "cvel", home, "--version").out == f"CVEL {cvel_app.__version__}\n"


def test_it_holds_no_unused_qt_and_no_development_tools(folder):
    names = {path.name for path in folder.rglob("*")}
    qt = {match[1] for name in names if (match := re.match(r"libQt6(\w+)\.so", name))}
    assert qt == {"Core", "DBus", "Gui", "OpenGL", "OpenGLWidgets", "Svg", "WaylandClient", "Widgets", "XcbQpa"}
    assert not [name for name in names if re.match("matplotlib$|SimpleITK|distributed|libreadline|libgtk", name)]
    assert not [path for path in folder.rglob("*") if not path.exists()], "links to nothing"


def test_the_notices_cover_the_dependencies(folder):
    notices = (folder / "THIRD-PARTY-NOTICES.txt").read_text().lower()
    needs = ["python", "pyside6_essentials", "numpy", "scipy", "numba", "llvmlite", "pydicom", "highdicom"]
    needs += ["scikit-image", "tifffile", "pynrrd"]
    for name in (*needs, "imagecodecs", "nibabel", "pillow", "pyqtgraph", "contourpy", "tqdm", "pyinstaller"):
        assert re.search(rf"^{name} \d", notices, re.MULTILINE), name
    assert "gnu lesser general public license" in notices
    assert (folder / "LICENSE").read_text() == (ROOT / "LICENSE").read_text()


def test_the_menu_entry_starts_this_copy(folder, tmp_path):
    subprocess.run([folder / "add-to-menu.sh"], env={**os.environ, "XDG_DATA_HOME": str(tmp_path)}, check=True)
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / "applications" / "cvel.desktop", encoding="utf-8")
    assert entry["Desktop Entry"]["Exec"] == f'"{folder / "cvel"}" %f'
    assert list((tmp_path / "icons").rglob(f"{entry['Desktop Entry']['Icon']}.svg"))
