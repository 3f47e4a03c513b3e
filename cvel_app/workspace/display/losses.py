"""What the user is told before unsaved work is let go."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from cvel_app.workspace.display.captions import counted
from cvel_app.workspace.editing.work import Work


class Export(NamedTuple):
    paths: tuple[Path, ...]
    work: Work  # as it stood when the export was asked for


def closing_question(name: str, work: Work, exports: Mapping[str, Export], *, patient_text: bool) -> str:
    """`exports` holds the latest of each thing that was written, such as "mask", "landmarks" or "report"."""
    current = {what: export for what, export in exports.items() if _is_current(what, export.work, work)}
    lines = [f"The work on {name} is not saved as a project. Save it first?"]
    if current:
        places = (what + f" ({_names(export)})" * patient_text for what, export in current.items())
        lines.append(f"Exported: {', '.join(places)}.")
    if stale := [what for what in exports if what not in current]:
        lines.append(f"Changed since the export: {', '.join(stale)}.")
    lines.append(f"Lost without a project: {', '.join(_losses(work, current)) or 'only the settings'}.")
    return "\n\n".join(lines)


def _names(export: Export) -> str:
    return ", ".join(path.name for path in export.paths)


def _is_current(what: str, then: Work, now: Work) -> bool:
    if what == "landmarks":
        return then.landmarks == now.landmarks
    same_slices = then.masked | then.pending == now.masked | now.pending
    same_mask = same_slices and then.recipe is now.recipe and then.strokes == now.strokes
    return same_mask and (what != "report" or then.reviewed == now.reviewed)


def _losses(work: Work, exported: Mapping[str, Export]) -> list[str]:
    has_mask, reviewed = "mask" in exported, {index for index, _ in work.reviewed}
    losses = (
        bool(work.masked or work.pending) and not has_mask and "the mask",
        bool(work.landmarks) and "landmarks" not in exported and counted(work.landmarks.count, "landmark"),
        bool(work.strokes) and not has_mask and f"the touch-ups on {counted(len(work.strokes), 'slice')}",
        bool(work.recipe.starts) and counted(len(work.recipe.starts), "start contour"),
        bool(reviewed) and "report" not in exported and f"the review of {counted(len(reviewed), 'slice')}",
    )
    return [loss for loss in losses if loss]
