"""What the left button does on the slice, tool by tool."""

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.ui.views.canvas import Canvas, Gesture
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.planes import polygon_mask, stroke_mask

_GRAB = 9  # screen pixels within which a landmark is under the cursor


class Tools:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._session = canvas, canvas.session
        self.sketch: list[Floats] = []  # the outline or box being drawn, in image positions
        self._session.interrupted.connect(self.sketch.clear)

    def gesture(self, at: Floats) -> Gesture:
        tool = self._session.viewing.tool
        if tool in (Tool.BRUSH, Tool.ERASER):
            self._paint(at, at)
            return Gesture(move=self._paint)
        if tool in (Tool.START, Tool.REGION):
            self.sketch.append(self._canvas.to_image(at))
            return Gesture(move=lambda _, end: self.sketch.append(self._canvas.to_image(end)), drop=self._close_outline)
        if tool is Tool.LOOK:
            return Gesture(self._move_crosshair, self._canvas.adjust_levels)
        if (number := self.landmark_at(at)) is not None:
            return self._grab(number, at)
        if tool is Tool.LANDMARK:
            return Gesture(self._add, self._canvas.adjust_levels)
        self._session.look(selection=frozenset())
        return Gesture(move=lambda _, end: self._stretch_box(at, end))

    def landmark_at(self, at: Floats) -> int | None:
        """The landmark that the present tool would take hold of."""
        if self._session.viewing.tool not in (Tool.LANDMARK, Tool.SELECT) or not len(self._points):
            return None
        distances = np.hypot(*(self._canvas.to_screen(self._points) - at).T)
        return int(distances.argmin()) if distances.min() <= _GRAB else None

    def delete_at(self, at: Floats) -> None:
        if (number := self.landmark_at(at)) is not None:
            session = self._session
            session.edit("Delete Landmark", edits.delete_landmarks(session.work, session.index, {number}))

    @property
    def brush_radii(self) -> tuple[float, float]:
        """In pixels along x and y: the brush is round in the patient, also where pixels are not square."""
        x, y = self._session.viewing.brush_radius * self._canvas.scale.min() / self._canvas.scale
        return float(x), float(y)

    @property
    def _points(self) -> Points:
        return self._session.work.landmarks.on(self._session.index)

    def _move_crosshair(self, at: Floats) -> None:
        self._session.look(crosshair=tuple(self._canvas.nearest_pixel(at).tolist()))

    def _add(self, at: Floats) -> None:
        if self._canvas.on_image(at):
            session = self._session
            session.edit("Add Landmark", edits.add_landmark(session.work, session.index, self._canvas.to_image(at)))
            session.look(selection=frozenset({len(self._points) - 1}))

    def _grab(self, number: int, at: Floats) -> Gesture:
        session = self._session
        session.look(selection=frozenset({number}))
        offset = self._canvas.to_screen(self._points[number]) - at

        def move(_: Floats, end: Floats) -> None:
            moved = edits.move_landmark(session.work, session.index, number, self._canvas.nearest_pixel(end + offset))
            session.edit("Move Landmark", moved, gesture=True)

        return Gesture(move=move)

    def _stretch_box(self, start: Floats, end: Floats) -> None:
        low, high = np.sort(self._canvas.to_image(np.array([start, end])), axis=0)
        self.sketch[:] = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
        inside = ((self._points >= low) & (self._points <= high)).all(axis=1)
        self._session.look(selection=frozenset(np.flatnonzero(inside).tolist()))

    def _paint(self, start: Floats, end: Floats) -> None:
        session = self._session
        covered = stroke_mask(session.scan.shape[1:], self._canvas.to_image(np.array([start, end])), self.brush_radii)
        if covered.any():
            erase = session.viewing.tool is Tool.ERASER
            painted = edits.paint(session.work, {session.index: covered}, erase=erase)
            session.edit("Erase" if erase else "Paint", painted, gesture=True)

    def _close_outline(self) -> None:
        session = self._session
        inside: Mask = polygon_mask(session.scan.shape[1:], np.array(self.sketch))
        if not inside.any():
            session.said.emit("That outline encloses no pixel. Drag all the way around an area.")
        elif session.viewing.tool is Tool.REGION:
            session.look(region=inside)
        else:
            session.edit("Draw Start Contour", edits.set_start(session.work, session.index, inside))
