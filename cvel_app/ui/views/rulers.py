"""The rulers that lie in one view: drawing them, and laying, moving and deleting them."""

from dataclasses import replace

import numpy as np
from PySide6.QtGui import QPainter

from cvel_app.core.arrays import Floats, Points
from cvel_app.imaging.rulers import Ruler
from cvel_app.ui.views import marks
from cvel_app.ui.views.canvas import GRAB, Canvas, Gesture
from cvel_app.workspace.editing.document import MAIN


class Rulers:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._session = canvas, canvas.session
        self._held: tuple[int, Points] | None = None  # the place in the list, and the ends, of the one being dragged
        self._session.interrupted.connect(self._let_go)

    @property
    def texts(self) -> list[str]:
        """What stands beside each ruler in view."""
        scan = self._session.scan
        return [f"{n + 1}: {self._canvas.ruler_between(ends).length_text(scan)}" for n, ends in self._in_view().items()]

    def draw(self, painter: QPainter) -> None:
        for ends, text in zip(self._in_view().values(), self.texts, strict=True):
            marks.draw_ruler(painter, self._canvas.to_screen(ends), text)

    def gesture(self, at: Floats) -> Gesture:
        """A drag moves the end that it begins on, or else lays a new ruler."""
        canvas = self._canvas
        if not canvas.length_unit():
            self._session.refuse("This view is not to scale. Type the spacing to measure in it.")
            return Gesture()
        new = len(self._session.document.rulers), np.array([canvas.nearest_pixel(at)] * 2), 1
        number, ends, end = self.end_at(at) or new

        def stretch(_: Floats, to: Floats) -> None:
            ends[end] = canvas.nearest_pixel(to)
            self._held = number, ends

        return Gesture(move=stretch, drop=lambda: self._put(number, canvas.ruler_between(ends)))

    def end_at(self, at: Floats) -> tuple[int, Points, int] | None:
        """The ruler that has an end under the cursor, its ends, and which of them that is."""
        for number, ends in self._in_view().items():
            if (distances := np.hypot(*(self._canvas.to_screen(ends) - at).T)).min() <= GRAB:
                return number, ends.copy(), int(distances.argmin())
        return None

    def delete_at(self, at: Floats) -> None:
        for number, ends in self._in_view().items():
            start, end = self._canvas.to_screen(ends)
            along = np.clip((at - start) @ (end - start) / max((end - start) @ (end - start), 1e-9), 0, 1)
            if np.hypot(*(start + along * (end - start) - at)) <= GRAB:
                self._put(number, None)
                return

    def _in_view(self) -> dict[int, Points]:
        found = {number: self._canvas.ends_of(ruler) for number, ruler in enumerate(self._session.document.rulers)}
        return {number: ends for number, ends in found.items() if ends is not None} | dict(filter(None, [self._held]))

    def _put(self, number: int, ruler: Ruler | None) -> None:
        main = self._session.document[MAIN]
        name = "Delete Ruler" if ruler is None else "Move Ruler" if number < len(main.rulers) else "Add Ruler"
        rulers = (*main.rulers[:number], *filter(None, [ruler]), *main.rulers[number + 1 :])
        self._session.change(name, {MAIN: replace(main, rulers=rulers)})

    def _let_go(self) -> None:
        self._held = None
