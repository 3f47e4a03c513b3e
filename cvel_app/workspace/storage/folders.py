"""Where CVEL keeps a user's preferences, autosaves and log."""

import os
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    """CVEL_STATE_DIR if set, else the system's place for a program's own data. It need not exist yet."""
    return Path(os.environ.get("CVEL_STATE_DIR") or platformdirs.user_data_dir("cvel", appauthor=False))


def made(folder: Path) -> Path:
    """The folder, created if need be and private to this user: the paths in what it holds can name a patient."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
