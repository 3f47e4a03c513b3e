"""Find the Linux libraries and programs that pip cannot supply, and install them. Standard library only."""

from __future__ import annotations

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from typing import NamedTuple


class Need(NamedTuple):
    """A shared library or a program, and the package that holds it. RPM systems look it up by the file's name."""

    file: str
    debian: str
    arch: str | None = None

    @property
    def is_library(self) -> bool:
        return ".so" in self.file


# What Qt's Core, Gui and X11 libraries link to, beyond the C and C++ runtimes.
QT = [
    Need("libEGL.so.1", "libegl1", "libglvnd"),
    Need("libGL.so.1", "libgl1", "libglvnd"),
    Need("libX11.so.6", "libx11-6", "libx11"),
    Need("libX11-xcb.so.1", "libx11-xcb1", "libx11"),
    Need("libdbus-1.so.3", "libdbus-1-3", "dbus"),
    Need("libfontconfig.so.1", "libfontconfig1", "fontconfig"),
    Need("libfreetype.so.6", "libfreetype6", "freetype2"),
    Need("libglib-2.0.so.0", "libglib2.0-0", "glib2"),
    Need("libgthread-2.0.so.0", "libglib2.0-0", "glib2"),
    Need("libxcb.so.1", "libxcb1", "libxcb"),
    Need("libxcb-cursor.so.0", "libxcb-cursor0", "xcb-util-cursor"),
    Need("libxcb-icccm.so.4", "libxcb-icccm4", "xcb-util-wm"),
    Need("libxcb-image.so.0", "libxcb-image0", "xcb-util-image"),
    Need("libxcb-keysyms.so.1", "libxcb-keysyms1", "xcb-util-keysyms"),
    Need("libxcb-randr.so.0", "libxcb-randr0", "libxcb"),
    Need("libxcb-render.so.0", "libxcb-render0", "libxcb"),
    Need("libxcb-render-util.so.0", "libxcb-render-util0", "xcb-util-renderutil"),
    Need("libxcb-shape.so.0", "libxcb-shape0", "libxcb"),
    Need("libxcb-shm.so.0", "libxcb-shm0", "libxcb"),
    Need("libxcb-sync.so.1", "libxcb-sync1", "libxcb"),
    Need("libxcb-util.so.1", "libxcb-util1", "xcb-util"),
    Need("libxcb-xfixes.so.0", "libxcb-xfixes0", "libxcb"),
    Need("libxcb-xkb.so.1", "libxcb-xkb1", "libxcb"),
    Need("libxkbcommon.so.0", "libxkbcommon0", "libxkbcommon"),
    Need("libxkbcommon-x11.so.0", "libxkbcommon-x11-0", "libxkbcommon-x11"),
    Need("libzstd.so.1", "libzstd1", "zstd"),
]
TEST_TOOLS = [
    Need("Xvfb", "xvfb", "xorg-server-xvfb"),
    Need("xdotool", "xdotool", "xdotool"),
    Need("dciodvfy", "dicom3tools"),
]
BUILD_TOOLS = [Need(program, "binutils", "binutils") for program in ("objdump", "as", "ld")]
VENV = Need("ensurepip", f"python3.{sys.version_info.minor}-venv")


def is_present(need: Need) -> bool:
    if not need.is_library:
        return shutil.which(need.file) is not None
    try:
        ctypes.CDLL(need.file)
    except OSError:
        return False
    return True


def install_commands(needs: list[Need]) -> list[list[str]]:
    """What root would type on this system; nothing if its package manager is unknown or has none of these."""
    if shutil.which("apt-get"):
        packages = sorted({need.debian for need in needs})
        return [["apt-get", "update"], ["apt-get", "install", "-y", "--no-install-recommends", *packages]]
    files = [f"{need.file}()(64bit)" if need.is_library else f"/usr/bin/{need.file}" for need in needs]
    if shutil.which("dnf"):
        return [["dnf", "install", "-y", "--setopt=strict=0", *files]]
    if shutil.which("zypper"):
        return [["zypper", "--non-interactive", "--ignore-unknown", "install", *files]]
    packages = sorted({need.arch for need in needs if need.arch})
    return [["pacman", "-S", "--needed", "--noconfirm", *packages]] if packages and shutil.which("pacman") else []


def may_use_sudo() -> bool:
    """True if sudo needs no password, or somebody is there to type it."""
    if shutil.which("sudo") is None:
        return False
    return os.isatty(0) or subprocess.call(["sudo", "-n", "true"], stderr=subprocess.DEVNULL) == 0


def install(needs: list[Need]) -> bool:
    """Install these where that is allowed. Otherwise print the exact command, and return False."""
    print("Missing on this system:", ", ".join(need.file for need in needs), file=sys.stderr)
    is_root = os.geteuid() == 0
    commands = [command if is_root else ["sudo", *command] for command in install_commands(needs)]
    if not commands:
        print("Install them with your system's package manager.", file=sys.stderr)
        return False
    typed = " && ".join(shlex.join(command) for command in commands)
    if is_root or may_use_sudo():
        print("Running:", typed, file=sys.stderr)
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        # One unreachable source fails `apt-get update`, yet the install may work: the last command decides.
        codes = [subprocess.call(command, stdout=sys.stderr, env=quiet) for command in commands]
        if codes[-1] == 0:
            return True
    print(f"To install them, run:\n\n    {typed}\n", file=sys.stderr)
    return False


def provide(needs: list[Need]) -> bool:
    """Whether all of these are there, after installing what was not. Windows and macOS need none of them."""
    missing = [need for need in needs if not is_present(need)] if sys.platform == "linux" else []
    return not missing or install(missing)
