"""The log of unexpected errors. It says where in the code, and never with what data."""

import platform
import traceback
from datetime import UTC, datetime
from pathlib import Path

from cvel_app.core.version import VERSION
from cvel_app.workspace.storage.folders import made

LOG_NAME = "errors.log"
_MOST_BYTES = 2**20


def describe(error: BaseException) -> str:
    """The error's type and its calls. Its message is left out, since that can quote a name, a path or a value."""
    lines = [f"CVEL {VERSION}, Python {platform.python_version()}, {platform.system()} {platform.machine()}"]
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        lines.append(f"{'caused by ' if chain else ''}{type(link).__name__}")
        for frame, line in traceback.walk_tb(link.__traceback__):
            lines.append(f"  {frame.f_globals.get('__name__')}, line {line}, in {frame.f_code.co_name}")
        chain.append(link)
        link = link.__cause__ or link.__context__
    return "\n".join(lines)


def append(folder: Path, description: str) -> Path | None:
    """The log's path, or None if it cannot be written."""
    path = folder / LOG_NAME
    try:
        made(folder)
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC\n{description}\n\n")
    except OSError:
        return None
    return path
