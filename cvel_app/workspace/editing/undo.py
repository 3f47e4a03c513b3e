"""Undo and redo: a row of whole states for each structure. States share what they have in common, so each is cheap."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from cvel_app.reports.study import is_automatic
from cvel_app.segmentation.targets import TARGETS
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document, Structure, missing_parts
from cvel_app.workspace.editing.work import Work

MOST_STEPS = 500


@dataclass(eq=False)
class Step:
    name: str
    structure: Structure | None  # None before it was added, and once it is deleted
    made: int = 0  # by the history's clock. The steps of one action share it
    shared: bool = False  # whether it can be undone whichever structure is chosen
    undone: int = 0


@dataclass(eq=False)
class _Row:
    done: list[Step]
    undone: list[Step] = field(default_factory=list)


class History:
    """Undo takes back the chosen structure's last edit, or a later action that went beyond one structure."""

    def __init__(self, document: Document) -> None:
        structures = dict(document.structures)
        structures |= enumerate(missing_parts(document), max(structures) + 1)
        self._rows = {key: _Row([Step("", each)]) for key, each in structures.items()}
        self._clock = itertools.count(1)
        self._chosen, self._hidden = document.chosen, document.hidden
        self.in_gesture = False  # a drag is under way, and its moves make one step
        self._refresh()

    @property
    def step(self) -> Step:
        return self._rows[self._chosen].done[-1]

    @property
    def steps(self) -> tuple[Step, ...]:
        """Equal for as long as nothing is edited."""
        return tuple(row.done[-1] for row in self._rows.values() if row.done[-1].structure is not None)

    @property
    def undo_name(self) -> str | None:
        return next((row.done[-1].name for row in self._to_undo()), None)

    @property
    def redo_name(self) -> str | None:
        return next((row.undone[-1].name for row in self._to_redo()), None)

    @property
    def free_key(self) -> int:
        return max(self._rows) + 1

    def push(self, name: str, work: Work, *, gesture: bool = False) -> None:
        """An edit of the chosen structure."""
        structure, done = self.document[self._chosen].with_work(work), self._rows[self._chosen].done
        if gesture and self.in_gesture:
            done[-1] = Step(done[-1].name, structure, done[-1].made)
            self._refresh()
        else:
            self.change(name, {self._chosen: structure})
        self.in_gesture = gesture

    def change(self, name: str, structures: Mapping[int, Structure | None]) -> None:
        """One action on any structures. A new key adds one, and None deletes one."""
        made, shared = next(self._clock), list(structures) != [self._chosen] or None in structures.values()
        for key, row in self._rows.items():
            if key in structures or (row.undone and row.undone[-1].shared):
                row.undone.clear()
        for key, structure in structures.items():
            done = self._rows.setdefault(key, _Row([Step("", None)])).done
            done[:] = [*done[-MOST_STEPS:], Step(name, structure, made, shared)]
        self.in_gesture = False
        self._refresh()

    def amend(self, key: int, work: Work) -> None:
        """Change the present step without making a new one: a result belongs to the edit that asked for it."""
        self._rows[key].done[-1].structure = self.document[key].with_work(work)
        self._refresh()

    def drop_if_idle(self, key: int) -> None:
        """A run that made nothing is no step, and no reason to ask about saving."""
        done = self._rows[key].done
        before, now = done[-2:][0].structure, done[-1].structure
        looks_same = before and now and (before.segment, before.rulers) == (now.segment, now.rulers)
        if len(done) > 1 and before and now and looks_same and vars(before.work) == vars(now.work):
            done.pop()
            self.in_gesture = False
            self._refresh()

    def choose(self, key: int) -> None:
        self._chosen, self._hidden, self.in_gesture = key, self._hidden - {key}, False
        self._refresh()

    def show(self, key: int, shown: bool) -> None:
        self._hidden = self._hidden - {key} if shown else self._hidden | {key}
        self._refresh()

    def undo(self) -> None:
        for row in self._to_undo():
            row.undone.append(row.done.pop())
            row.undone[-1].undone = next(self._clock)
        self._arrive()

    def redo(self) -> None:
        for row in self._to_redo():
            row.done.append(row.undone.pop())
        self._arrive()

    def _to_undo(self) -> list[_Row]:
        tops = {key: row.done[-1] for key, row in self._rows.items() if len(row.done) > 1}
        return self._with(max(self._on_offer(tops), key=lambda step: step.made, default=None), tops)

    def _to_redo(self) -> list[_Row]:
        tops = {key: row.undone[-1] for key, row in self._rows.items() if row.undone}
        return self._with(max(self._on_offer(tops), key=lambda step: step.undone, default=None), tops)

    def _on_offer(self, tops: Mapping[int, Step]) -> Iterable[Step]:
        return (step for key, step in tops.items() if step.shared or key == self._chosen)

    def _with(self, step: Step | None, tops: Mapping[int, Step]) -> list[_Row]:
        return [self._rows[key] for key, top in tops.items() if step is not None and top.made == step.made]

    def _arrive(self) -> None:
        """A lesion that comes back alone is chosen."""
        before, self.in_gesture = self.document.structures, False
        self._refresh()
        back = [key for key, each in self.document.structures.items() if key not in before and each.target == "lesion"]
        if len(back) == 1:
            self.choose(back[0])

    def _refresh(self) -> None:
        """The main structure's spacing is the scan's, and its target says whether the scan is a head."""
        main, structures = self._rows[MAIN].done[-1].structure, {}
        assert main is not None
        for key, row in self._rows.items():
            if (each := row.done[-1].structure) is None:
                continue
            if each.work.recipe.spacing != main.work.recipe.spacing:
                each = row.done[-1].structure = each.with_work(edits.set_spacing(each.work, main.work.recipe.spacing))
            if not is_automatic(each.target) or TARGETS[main.target].in_head or each.work.is_begun:
                structures[key] = each
        self._chosen = self._chosen if self._chosen in structures else MAIN
        listed = dict(sorted(structures.items(), key=lambda item: item[1].target == "lesion"))
        self.document: Document = Document(listed, self._chosen, self._hidden)
