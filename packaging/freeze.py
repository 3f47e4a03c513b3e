"""Make the folder build and its archive in dist/. `python packaging/bootstrap.py build` runs this."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import progress
import shrinking

from cvel_app.core.threads import thread_count
from cvel_app.core.version import VERSION
from cvel_app.kernels import processors

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK = ROOT / "build"
DIST = ROOT / "dist"
FOLDER = DIST / "cvel"
SYSTEM = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
ARCHIVE_STEM = f"cvel-{VERSION}-{SYSTEM}-{platform.machine().lower()}"
ARCHIVE = DIST / f"{ARCHIVE_STEM}.{'zip' if SYSTEM == 'windows' else 'tar.gz'}"


def compile_kernels() -> None:
    """A set for each family of processors, side by side. It makes those that this processor can run, and so test."""
    os.environ["CVEL_COMPILED_DIR"] = str(WORK / "kernels")  # the spec reads it too
    families = processors.runnable_families()
    for family in processors.FAMILIES.keys() - families:
        print(f"Left out: the kernels for {family}, which this processor cannot run.", file=sys.stderr)
    os.environ["CVEL_THREADS"] = str(max(thread_count() // len(families), 1))
    command = [sys.executable, str(ROOT / "main.py"), "compile", "--family"]
    with ThreadPoolExecutor() as pool:
        runs = [  # one bar stands for all
            pool.submit(subprocess.run, [*command, family], stderr=subprocess.PIPE if number else None, text=True)
            for number, family in enumerate(families)
        ]
    for done in (run.result() for run in runs):
        if done.returncode:
            sys.exit(f"{done.stderr or ''}The kernels for {done.args[-1]} could not be compiled.")


def run_pyinstaller() -> None:
    options = ["--noconfirm", "--clean", "--log-level", "WARN", "--workpath", str(WORK), "--distpath", str(DIST)]
    if code := subprocess.call([sys.executable, "-m", "PyInstaller", *options, str(HERE / "cvel.spec")]):
        sys.exit(code)
    add_visible_files()


def add_visible_files() -> None:
    """PyInstaller puts data under _internal/; these belong where a user looks."""
    files = [ROOT / "LICENSE", WORK / "cvel" / "THIRD-PARTY-NOTICES.txt"]
    if SYSTEM == "linux":
        files += [*(HERE / "linux").iterdir(), ROOT / "resources" / "icons" / "cvel.svg"]
    for file in files:
        shutil.copy(file, FOLDER)


def make_archive() -> None:
    """A tar keeps the links and permissions that Linux and macOS need."""
    if SYSTEM == "windows":
        shutil.make_archive(str(DIST / ARCHIVE_STEM), "zip", root_dir=DIST, base_dir=FOLDER.name)
        return
    content = "CVEL.app" if SYSTEM == "macos" else FOLDER.name
    with tarfile.open(ARCHIVE, "w:gz", compresslevel=6) as archive:  # the default, 9, is far slower and hardly smaller
        archive.add(DIST / content, content)


def folder_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir())


def main() -> int:
    argparse.ArgumentParser(prog="bootstrap.py build", description=__doc__).parse_args()
    steps: list[progress.Step] = [
        ("Compiling the kernels for each family of processors", compile_kernels),
        ("Collecting the program and its libraries", run_pyinstaller),
    ]
    if SYSTEM == "linux":
        steps.append(("Shrinking the libraries", lambda: shrinking.shrink(FOLDER)))
    progress.take([*steps, ("Making the archive", make_archive)])
    print(f"{FOLDER}: {folder_bytes(FOLDER) / 1e6:.0f} MB")
    print(f"{ARCHIVE}: {ARCHIVE.stat().st_size / 1e6:.0f} MB")
    return 0


if __name__ == "__main__":
    sys.exit(main())
