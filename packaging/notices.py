"""The third-party notices of a folder build, made from the files that really went into it."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

TEXTS = Path(__file__).resolve().parent / "licenses"
_RESOURCES = TEXTS.parents[1] / "resources"
_LICENCE_FILE = re.compile(r"(licen[cs]e|copying|notice|patents)(?!.*\.(py|pyc|pyi)$)", re.IGNORECASE)
_GPL = re.compile(r"\bA?GPL|GNU (Affero )?General Public", re.IGNORECASE)
# Under the GPL themselves, but not in the parts that they put into a build.
_BUILD_TOOLS = {"pyinstaller", "pyinstaller-hooks-contrib"}

_PREFACE = """\
CVEL is under the MIT licence (see LICENSE). This build also holds the software below.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3, whose text ends this
file together with that of the GPL, which it extends. They are unmodified shared libraries, which you
may replace. Their source, and the notices of what Qt itself includes, are at
https://download.qt.io/official_releases/ and https://doc.qt.io/qt-6/licenses-used-in-qt.html.

To save space, the Linux build's other libraries are stripped of debugging symbols, and its copy of
ICU's data, which comes with Qt, lacks the tables that CVEL has no use for.
PySide6/QtOpenGL*.py are CVEL's own, and stand in for two modules that are left out.

Of PyInstaller, the build holds only the launcher and run-time hooks, which the GPL does not bind.
"""


def licence_of(package: metadata.Distribution) -> str:
    """The licence that a package declares, in a line."""
    fields = package.metadata
    classifiers = [line.split(" :: ")[-1] for line in fields.get_all("Classifier", []) if line.startswith("License")]
    free_text = [text.strip().partition("\n")[0] for text in fields.get_all("License", [])]
    return " OR ".join(fields.get_all("License-Expression") or classifiers or free_text) or "see its text"


def is_gpl_only(licence: str) -> bool:
    """True unless one of the alternatives is free of the GPL. The LGPL is, and so is the GPL with an exception."""
    return all(_GPL.search(choice) and "exception" not in choice.lower() for choice in licence.split(" OR "))


def packages_holding(files: set[Path]) -> list[metadata.Distribution]:
    def holds(package: metadata.Distribution) -> bool:
        return package.name in _BUILD_TOOLS or any(Path(str(file.locate())) in files for file in package.files or ())

    found = {package.name.lower(): package for package in metadata.distributions() if holds(package)}
    return [found[name] for name in sorted(found) if name != "cvel"]


def package_sections(packages: list[metadata.Distribution]) -> Iterator[tuple[str, str]]:
    for package in packages:
        files = [Path(str(file.locate())) for file in package.files or () if _LICENCE_FILE.match(file.name)]
        texts = [f"--- {file.name}\n{_read(file)}" for file in files if file.is_file()]
        yield f"{package.name} {package.version} ({licence_of(package)})", "\n".join(texts)


def python_section() -> tuple[str, str]:
    places = [Path(sysconfig.get_path("stdlib")) / "LICENSE.txt", Path(sys.base_prefix) / "LICENSE.txt"]
    text = next((_read(place) for place in places if place.exists()), "https://docs.python.org/3/license.html")
    return f"Python {sys.version.split()[0]} (PSF-2.0)", text


def system_sections(libraries: Iterable[Path]) -> Iterator[tuple[str, str]]:
    """Libraries taken from the machine that made the build, with their notices where dpkg knows them."""
    for library in sorted(libraries):
        notice = Path("/usr/share/doc", _debian_package(library), "copyright")
        yield library.name, _read(notice) if notice.is_file() else "From the system that made this build."


def write_notices(files: set[Path], system_libraries: Iterable[Path], target: Path) -> None:
    """Write the notices for these bundled files. Stop the build if one of their packages is under the GPL."""
    packages = packages_holding(files)
    if barred := {package.name for package in packages if is_gpl_only(licence_of(package))} - _BUILD_TOOLS:
        raise SystemExit(f"Under the GPL, and so not to be bundled: {', '.join(sorted(barred))}.")
    sections = [python_section(), *package_sections(packages), *system_sections(system_libraries)]
    if any(file.name.startswith("libicudata") for file in files):  # Qt's wheel has the library, but not its licence
        sections.append(("ICU (Unicode licence)", _read(TEXTS / "ICU.txt")))
    sections.append(("The data that the weights were trained on", _read(_RESOURCES / "models" / "NOTICE.txt")))
    sections.append(("The font DejaVu Sans", _read(_RESOURCES / "fonts" / "LICENSE.txt")))
    contents = "".join(f"  {title}\n" for title, _ in sections)
    sections += [(name, _read(TEXTS / f"{name}.txt")) for name in ("LGPL-3.0", "GPL-3.0")]
    body = "".join(f"\n{'=' * 100}\n{title}\n{'=' * 100}\n{text}\n" for title, text in sections)
    target.write_text(f"{_PREFACE}\n{contents}{body}", encoding="utf-8")


def _debian_package(library: Path) -> str:
    if shutil.which("dpkg-query") is None:
        return ""
    owner = subprocess.run(["dpkg-query", "--search", f"*/{library.name}"], capture_output=True, text=True)
    return owner.stdout.partition(":")[0]


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")
