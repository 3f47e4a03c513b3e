"""Undo and redo, as a row of whole states. States share what they have in common, so each costs little."""

from dataclasses import dataclass

from cvel_app.workspace.editing.work import Work

MOST_STEPS = 500


@dataclass(eq=False)
class Step:
    name: str
    work: Work


class UndoStack:
    def __init__(self, work: Work) -> None:
        self._steps = [Step("", work)]
        self._at = 0
        self.in_gesture = False  # a drag is under way, and its moves make one step

    @property
    def step(self) -> Step:
        return self._steps[self._at]

    @property
    def undo_name(self) -> str | None:
        return self.step.name if self._at > 0 else None

    @property
    def redo_name(self) -> str | None:
        return self._steps[self._at + 1].name if self._at + 1 < len(self._steps) else None

    def push(self, name: str, work: Work, *, gesture: bool = False) -> None:
        if gesture and self.in_gesture:
            self._steps[self._at] = Step(self.step.name, work)
        else:
            self._steps = [*self._steps[: self._at + 1], Step(name, work)][-MOST_STEPS - 1 :]
            self._at = len(self._steps) - 1
        self.in_gesture = gesture

    def amend(self, work: Work) -> None:
        """Change the present step without making a new one: a result belongs to the edit that asked for it."""
        self.step.work = work

    def drop_if_idle(self) -> None:
        """A run that made nothing is no step, and no reason to ask about saving."""
        if self._at > 0 and vars(self.step.work) == vars(self._steps[self._at - 1].work):
            del self._steps[self._at]
            self._go(self._at - 1)

    def undo(self) -> None:
        self._go(self._at - 1)

    def redo(self) -> None:
        self._go(self._at + 1)

    def _go(self, place: int) -> None:
        self._at = min(max(place, 0), len(self._steps) - 1)
        self.in_gesture = False
