"""PyInstaller's recipe for the folder build, on Linux, Windows and macOS. freeze.py runs it."""

import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF

HERE = Path(CONF["specpath"])
ROOT = HERE.parent
sys.path[:0] = [str(HERE), str(ROOT)]

import contents  # noqa: E402
import notices  # noqa: E402

from cvel_app.core.version import VERSION  # noqa: E402

ICON = None if sys.platform == "linux" else str(ROOT / "resources" / "icons" / "cvel.png")
WORK = Path(CONF["workpath"])
NOTICES = WORK / "THIRD-PARTY-NOTICES.txt"


def windows_version():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, VERSION.split(".")), 0)
    texts = {"ProductName": "CVEL", "FileDescription": "CVEL", "ProductVersion": VERSION, "FileVersion": VERSION}
    table = info.StringTable("040904B0", [info.StringStruct(*item) for item in texts.items()])
    language = info.VarFileInfo([info.VarStruct("Translation", [0x0409, 1200])])
    return info.VSVersionInfo(info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([table]), language])


def program(name, *, console):
    version = windows_version() if sys.platform == "win32" else None
    return EXE(modules, found.scripts, exclude_binaries=True, name=name, console=console, icon=ICON, version=version)


found = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "cvel_app/resources"),
        (str(ROOT / "docs" / "*.md"), "cvel_app/docs"),
        (str(ROOT / "docs" / "images"), "cvel_app/docs/images"),
        *contents.library_data(),
        *contents.kernel_data(),
        *contents.opengl_stand_ins(),
    ],
    hiddenimports=contents.HIDDEN_IMPORTS,
    excludes=contents.UNUSED_MODULES,
)
binaries, datas = contents.trimmed(found.binaries, found.datas)
notices.write_notices(contents.sources(found.pure, binaries, datas), contents.system_libraries(binaries), NOTICES)
if sys.platform == "darwin":  # elsewhere freeze.py puts them beside the program
    datas += [(file.name, str(file), "DATA") for file in (ROOT / "LICENSE", NOTICES)]

modules = PYZ(found.pure)
programs = [program("cvel", console=sys.platform != "darwin")]
if sys.platform == "win32":  # there, a program either has a console or can never print to one
    programs.append(program("cvel-window", console=False))
folder = COLLECT(*programs, binaries, datas, name="cvel")
if sys.platform == "darwin":
    BUNDLE(folder, name="CVEL.app", icon=ICON, version=VERSION, info_plist={"NSHighResolutionCapable": True})
