"""The names and colours that CVEL puts into a NIfTI or PNG label map, which has no field for them."""

import gzip
import json
import re
import zlib
from contextlib import suppress
from pathlib import Path

from cvel_app.core.errors import InputError
from cvel_app.core.labels import HEAD_SEGMENTS, Segment, checked_colour, plain_name
from cvel_app.core.version import MAKER
from cvel_app.io.outputs.segments import LEGEND_KEY

_MOST_BYTES = 2**18  # in either format it precedes the voxels, and the longest takes less than this
_HEAD_LABELS = re.compile(rf"{MAKER} \S+ brain and (CSF|rest of the cavity) labels")  # a NIfTI's description


def read_legend(path: Path) -> dict[int, Segment]:
    """By label. Empty if there is none, or if another program has spoilt it: the mask is of use without."""
    with suppress(OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, RecursionError, InputError):
        text = _beginning(min(path.glob("slice-*.png")) if path.is_dir() else path).decode("latin-1")
        if (start := text.find(f'{{"{LEGEND_KEY}"')) >= 0:
            return {
                int(entry["label"]): Segment(
                    plain_name(str(entry["name"])), str(entry["kind"]), checked_colour(entry["colour"])
                )
                for entry in json.JSONDecoder().raw_decode(text, start)[0][LEGEND_KEY]
            }
        if _HEAD_LABELS.search(text):
            return {label: Segment.named(name) for label, name in HEAD_SEGMENTS.items()}
    return {}


def _beginning(path: Path) -> bytes:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        return (gzip.GzipFile(fileobj=file) if zipped else file).read(_MOST_BYTES)
