"""What the user is told before unsaved work is let go."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.words import counted
from cvel_app.workspace.editing.document import MAIN, Document


class Export(NamedTuple):
    paths: tuple[Path, ...]
    document: Document  # as it stood when the export was asked for
    what: str  # such as "mask", "structures", "landmarks" or "report"
    key: int = MAIN  # the structure whose mask or landmarks it holds

    @property
    def title(self) -> str:
        return self.what if self.key == MAIN else f"{self.what} of {self.document[self.key].title}"


def closing_question(name: str, document: Document, exports: Mapping[str, Export], *, patient_text: bool) -> str:
    """`exports` holds the latest of each thing that was written, by its title."""
    current = {title: export for title, export in exports.items() if _is_current(export, document)}
    lines = [f"The work on {name} is not saved as a project. Save it first?"]
    if current:
        places = (title + f" ({_names(export)})" * patient_text for title, export in current.items())
        lines.append(f"Exported: {', '.join(places)}.")
    if stale := [title for title in exports if title not in current]:
        lines.append(f"Changed since the export: {', '.join(stale)}.")
    losses = [loss for key in document.structures for loss in _losses(document, key, current.values())]
    losses += [counted(len(document.rulers), "ruler")] * bool(document.rulers)
    lines.append(f"Lost without a project: {', '.join(losses) or 'only the settings'}.")
    return "\n\n".join(lines)


def _names(export: Export) -> str:
    return ", ".join(path.name for path in export.paths)


def _is_current(export: Export, now: Document) -> bool:
    if export.what == "landmarks":
        then, own = export.document[export.key].work, now.structures.get(export.key)
        return own is not None and (then.landmarks, then.seeds) == (own.work.landmarks, own.work.seeds)
    pairs = export.document.works_beside(now)
    return pairs is not None and all(
        then.masked | then.pending == work.masked | work.pending
        and then.recipe is work.recipe
        and then.strokes == work.strokes
        and (export.what != "report" or then.reviewed == work.reviewed)
        for then, work in pairs
    )


def _losses(document: Document, key: int, exports: Iterable[Export]) -> list[str]:
    work = document[key].work
    exported = {export.what for export in exports if export.key == key or export.what in ("structures", "report")}
    has_mask, reviewed = bool(exported & {"mask", "structures"}), {index for index, _ in work.reviewed}
    losses = (
        bool(work.masked or work.pending) and not has_mask and "the mask",
        bool(work.landmarks) and "landmarks" not in exported and counted(work.landmarks.count, "landmark"),
        bool(work.seeds) and "landmarks" not in exported and counted(work.seeds.count, "seed"),
        bool(work.strokes) and not has_mask and f"the touch-ups on {counted(len(work.strokes), 'slice')}",
        bool(work.recipe.starts) and counted(len(work.recipe.starts), "start contour"),
        bool(reviewed) and "report" not in exported and f"the review of {counted(len(reviewed), 'slice')}",
    )
    found = [loss for loss in losses if loss]
    return found if key == MAIN or not found else [f"{document[key].title} ({', '.join(found)})"]
