"""What stands in the way of CVEL on this Python and this machine, to be said before anything is installed."""

from __future__ import annotations

import platform
import shutil
import sys

OLDEST_PYTHON = (3, 11)
NEWEST_PYTHON = (3, 14)  # the last for which every library that CVEL runs on has wheels
_NEWEST_FOR_TESTS = (3, 13)  # the same for pyjpegls, which highdicom brings, and with which the tests read DICOM SEG


def obstacle() -> str:
    """Why CVEL cannot be installed here. Empty if it can."""
    if sys.version_info[:2] < OLDEST_PYTHON:
        return f"CVEL needs Python {_dotted(OLDEST_PYTHON)} or newer; this is {_dotted(sys.version_info[:2])}."
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        return (
            "CVEL cannot be installed on an Intel Mac, since its compiler, numba, is no longer made for one. "
            "On Apple silicon, use a Python for arm64: this one is for Intel."
        )
    if sys.maxsize < 2**32:
        return "CVEL needs a 64-bit Python; this one has 32 bits."
    return ""


def cautions(level: str) -> list[str]:
    """What may go wrong with the set-up for this level: "base", "build" or "dev"."""
    version, found = sys.version_info[:2], []
    if version > NEWEST_PYTHON:
        found.append(
            f"Not all of CVEL's libraries had wheels for Python {_dotted(version)} when it was released, so the set-up "
            f"may fail. Python {_dotted(OLDEST_PYTHON)} to {_dotted(NEWEST_PYTHON)} needs no compiler."
        )
    if level == "dev" and version > _NEWEST_FOR_TESTS and not any(map(shutil.which, ("c++", "cl"))):
        found.append(
            f"On Python {_dotted(version)} the tests need a C++ compiler to build pyjpegls, and none was found. "
            f"Install one, or test with Python {_dotted(_NEWEST_FOR_TESTS)}. CVEL itself runs without it."
        )
    if level == "build" and sys.platform == "darwin":
        found.append(
            "The kernels in a macOS build serve only the release of macOS that made it. On any other, the first launch "
            "compiles them again, and says so."
        )
    return found


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
