"""Make the folder build and its archive in dist/. `python packaging/bootstrap.py build` runs this."""

import argparse
import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from cvel_app.core.version import VERSION

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK = ROOT / "build"
DIST = ROOT / "dist"
FOLDER = DIST / "cvel"
SYSTEM = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
ARCHIVE_STEM = f"cvel-{VERSION}-{SYSTEM}-{platform.machine().lower()}"


def run_pyinstaller() -> int:
    options = ["--noconfirm", "--clean", "--log-level", "WARN", "--workpath", str(WORK), "--distpath", str(DIST)]
    return subprocess.call([sys.executable, "-m", "PyInstaller", *options, str(HERE / "cvel.spec")])


def add_visible_files() -> None:
    """PyInstaller puts data under _internal/; these belong where a user looks."""
    files = [ROOT / "LICENSE", WORK / "cvel" / "THIRD-PARTY-NOTICES.txt"]
    if SYSTEM == "linux":
        files += [*(HERE / "linux").iterdir(), ROOT / "resources" / "icons" / "cvel.svg"]
    for file in files:
        shutil.copy(file, FOLDER)


def make_archive() -> Path:
    """A tar keeps the links and permissions that Linux and macOS need."""
    if SYSTEM == "windows":
        return Path(shutil.make_archive(str(DIST / ARCHIVE_STEM), "zip", root_dir=DIST, base_dir=FOLDER.name))
    path, content = DIST / f"{ARCHIVE_STEM}.tar.gz", "CVEL.app" if SYSTEM == "macos" else FOLDER.name
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:  # the default, 9, is far slower and hardly smaller
        archive.add(DIST / content, content)
    return path


def folder_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir())


def main() -> int:
    argparse.ArgumentParser(prog="bootstrap.py build", description=__doc__).parse_args()
    if code := run_pyinstaller():
        return code
    add_visible_files()
    archive = make_archive()
    print(f"{FOLDER}: {folder_bytes(FOLDER) / 1e6:.0f} MB")
    print(f"{archive}: {archive.stat().st_size / 1e6:.0f} MB")
    return 0


if __name__ == "__main__":
    sys.exit(main())
