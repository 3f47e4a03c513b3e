"""The receipt in a scan's folder of results: what was made, with which settings, and how it has been reviewed.

The receipts are the record. summary.csv is only ever made from them.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cvel_app.cohort.job import Options, Outcome
from cvel_app.core.errors import InputError
from cvel_app.io.atomic import write_atomically
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.parameters import Parameters

RECEIPT, REPORT, PROJECT = "receipt.json", "report.json", "project.cvel"
ACCEPTED, EXCLUDED, CORRECTED, NOT_REVIEWED = "accepted", "excluded", "corrected", "not reviewed"
_VERSION = 3  # an earlier one lacks some volumes: it vouches for its files, and its scan is done again


@dataclass(frozen=True)
class Review:
    verdict: str = ""  # ACCEPTED, EXCLUDED or none
    comment: str = ""
    automatic: Outcome | None = None  # the figures before any correction, once there is one

    @property
    def state(self) -> str:
        if self.automatic is not None and self.verdict != EXCLUDED:
            return CORRECTED
        return self.verdict or NOT_REVIEWED


@dataclass(frozen=True)
class Receipt:
    key: str = ""  # of the job that made the outputs
    source: str = ""
    outputs: dict[str, str] = field(default_factory=dict)  # each one's digest, by its name
    outcome: Outcome = field(default_factory=Outcome)
    options: Options | None = None  # the first two versions do not record them
    review: Review = field(default_factory=Review)
    worked_on: bool = False  # whether the project has been changed in the window, if only by a ruler or a tick

    @property
    def is_reviewed(self) -> bool:
        return self.worked_on or self.review != Review()


def read_receipt(folder: Path) -> Receipt:
    """An absent or unreadable receipt vouches for nothing."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, InputError):
        content = json.loads((folder / RECEIPT).read_bytes())
        if content["version"] in range(1, _VERSION + 1):
            return _receipt(content)
    return Receipt()


def write_receipt(folder: Path, receipt: Receipt) -> None:
    content = {"version": _VERSION, **asdict(receipt)}
    write_atomically(folder / RECEIPT, json.dumps(content, indent=2).encode(), overwrite=True)


def _receipt(content: dict[str, Any]) -> Receipt:
    options, review = content.get("options"), content.get("review", {})
    automatic = review.get("automatic")
    return Receipt(
        str(content["key"]) if content["version"] == _VERSION else "",
        str(content.get("source", "")),
        {name: str(digest) for name, digest in content["outputs"].items() if _is_plain(name)},
        Outcome(**content["outcome"]),
        options and _options(options),
        Review(str(review.get("verdict", "")), str(review.get("comment", "")), automatic and Outcome(**automatic)),
        bool(content.get("worked_on")),
    )


def _options(saved: dict[str, Any]) -> Options:
    settings = Settings(**{**saved["settings"], "parameters": Parameters(**saved["settings"]["parameters"])})
    extras = tuple((what, name) for what, name in saved["extras"])
    if not all(_is_plain(name) for name in (saved["pdf"], *dict(extras).values()) if name):
        raise ValueError("an output outside the folder")
    return Options(**{**saved, "settings": settings, "formats": tuple(saved["formats"]), "extras": extras})


def _is_plain(name: str) -> bool:
    """A receipt may come from anywhere, and must not steer a write or a removal out of its folder."""
    return bool(name) and Path(name).name == name and not name.startswith(".")
