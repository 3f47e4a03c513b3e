"""The hidden names under which outputs are written, and the clearing of those that a killed process left."""

import hashlib
import os
import re
import secrets
import shutil
import socket
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

_DRAFT = re.compile(r"\.cvel-(?:(?P<machine>[0-9a-f]{8})-(?P<process>[0-9]{1,9})-)?[0-9a-f]{12}\.part")
_ABANDONED_S = 7 * 24 * 3600  # where its process cannot be asked for: no write rests for a week


def draft_in(folder: Path) -> Path:
    """A new name, which says what process it belongs to."""
    return folder / f".cvel-{_machine()}-{os.getpid()}-{secrets.token_hex(6)}.part"


def clear_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(".cvel-*.part"):
            with suppress(OSError):  # another writer may be clearing it too
                if _is_abandoned(path):
                    remove(path)


def remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _is_abandoned(path: Path) -> bool:
    if not (owner := _DRAFT.fullmatch(path.name)):
        return False
    if owner["machine"] == _machine() and os.name == "posix":  # on Windows, no signal is harmless
        return not _is_running(int(owner["process"]))
    status = path.lstat()  # a file that was kept aside has its old time of modification
    return time.time() - max(status.st_mtime, status.st_ctime) > _ABANDONED_S


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)  # else it is another user's
    return True


@cache
def _machine() -> str:
    """Where a process id means one process. A cluster's hosts share folders, and containers may share a host name."""
    place = socket.gethostname()
    with suppress(OSError):
        place += str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(place.encode(errors="replace")).hexdigest()[:8]
