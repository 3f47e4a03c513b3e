"""What the left button does on the slice and in the cuts across it, tool by tool."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from cvel_app.core.arrays import Floats, Mask
from cvel_app.ui import theme
from cvel_app.ui.views.canvas import GRAB, Canvas, Gesture
from cvel_app.ui.views.rulers import Rulers
from cvel_app.workspace.display.captions import pointing_advice
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.pieces import Click
from cvel_app.workspace.editing.planes import polygon_mask

_REACH = 4  # screen pixels within which a speck or a pinhole is
_ON_THE_SLICE_ONLY = "Draw the loop on the slice. Landmarks, the brush and the eraser work in this view too."


class Tools:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._session = canvas, canvas.session
        self._sketch: list[Floats] = []  # the outline or box being drawn, in image positions
        self.rulers = Rulers(canvas)
        self._session.interrupted.connect(self._sketch.clear)

    def gesture(self, at: Floats) -> Gesture:
        begin: dict[Tool, Callable[[Floats], Gesture]] = {
            Tool.LOOK: self._canvas.looking_gesture,
            Tool.LANDMARK: self._landmark,
            Tool.SEED: lambda _: Gesture(self._sow, self._canvas.adjust_levels),
            Tool.SELECT: self._select,
            Tool.BRUSH: self._brush,
            Tool.ERASER: self._brush,
            Tool.LASSO: self._loop,
            Tool.START: self._loop,
            Tool.REGION: self._loop,
            Tool.REMOVE: lambda _: Gesture(self._click_piece),
            Tool.FILL: lambda _: Gesture(self._click_piece),
            Tool.RULER: self.rulers.gesture,
        }
        return begin[self._session.viewing.tool](at)

    def cursor(self) -> Qt.CursorShape:
        hover = self._canvas.hover
        if self._session.is_open and hover is not None and self._landmark_at(hover) is not None:
            return Qt.CursorShape.SizeAllCursor
        return Qt.CursorShape.ArrowCursor if self._session.viewing.tool is Tool.LOOK else Qt.CursorShape.CrossCursor

    def delete_at(self, at: Floats) -> None:
        if self._session.viewing.tool is Tool.RULER:
            self.rulers.delete_at(at)
        elif (found := self._landmark_at(at)) is not None:
            index, number, _ = found
            self._session.edit("Delete Landmark", edits.delete_landmarks(self._session.work, index, {number}))
        elif not self._canvas.crosses_slices and self._session.viewing.tool in (Tool.SEED, Tool.LANDMARK, Tool.SELECT):
            session, work = self._session, self._session.work
            distances = np.hypot(*(self._canvas.to_screen(work.seeds.on(session.index)) - at).T)
            if distances.min(initial=np.inf) <= GRAB:
                left = edits.delete_seed(work, session.index, int(distances.argmin()), session.scan.shape[0])
                session.edit("Delete Seed", left)

    def draw(self, painter: QPainter) -> None:
        canvas, tool = self._canvas, self._session.viewing.tool
        if self._sketch:
            loop = [np.array([*self._sketch, self._sketch[0]])]
            canvas.draw_lines(painter, loop, theme.pen("black", 2))
            canvas.draw_lines(painter, loop, theme.pen(theme.WHITE, 1, theme.DASHED))
        self.rulers.draw(painter)
        if canvas.hover is not None and tool in (Tool.BRUSH, Tool.ERASER):
            radius = float(self._session.brush.size / 2 * canvas.scale[0] / canvas.pixel_size[0])
            style = theme.SOLID if tool is Tool.BRUSH else theme.DASHED
            for pen in (theme.pen("black", 2.5), theme.pen(theme.WHITE, 1, style)):  # to show on bone too
                painter.setPen(pen)
                painter.drawEllipse(QPointF(*canvas.hover), radius, radius)

    def _landmark_at(self, at: Floats) -> tuple[int, int, Floats] | None:
        """The slice, the number and the screen position of the landmark that the present tool would take hold of."""
        if self._session.viewing.tool in (Tool.LANDMARK, Tool.SELECT) and self._session.viewing.show_landmarks:
            for index, numbers, points in self._canvas.landmarks_in_view():
                places = self._canvas.to_screen(points)
                if (distances := np.hypot(*(places - at).T)).min(initial=np.inf) <= GRAB:
                    return index, int(numbers[distances.argmin()]), places[distances.argmin()]
        return None

    def _landmark(self, at: Floats) -> Gesture:
        return self._grab(at) or Gesture(self._add, self._canvas.adjust_levels)

    def _select(self, at: Floats) -> Gesture:
        if grabbed := self._grab(at):
            return grabbed
        self._session.look(selection=frozenset())
        if self._canvas.crosses_slices:
            return Gesture(self._canvas.point_at, lambda _, end: self._canvas.point_at(end))
        return Gesture(move=lambda _, end: self._stretch_box(at, end))

    def _add(self, at: Floats) -> None:
        session, canvas = self._session, self._canvas
        if canvas.on_image(at):
            index, point = canvas.voxel_at(at)
            canvas.follow(at)
            session.edit("Add Landmark", edits.add_landmark(session.work, index, point))
            session.look(selection=frozenset({len(session.work.landmarks[index]) - 1}), show_landmarks=True)
            if session.structure.is_part:
                session.refuse(pointing_advice(session.work, index))

    def _sow(self, at: Floats) -> None:
        session, canvas = self._session, self._canvas
        if canvas.on_image(at):
            index, point = canvas.voxel_at(at)
            canvas.follow(at)
            session.edit("Add Seed", edits.add_seed(session.work, index, point, session.scan.shape[0]))
            session.look(show_landmarks=True)
        session.refuse("" if canvas.on_image(at) else "A seed must lie on the image.")

    def _grab(self, at: Floats) -> Gesture | None:
        if (found := self._landmark_at(at)) is None:
            return None
        session, canvas, (index, number, place) = self._session, self._canvas, found
        canvas.follow(place)
        session.look(selection=frozenset({number}))

        def move(_: Floats, end: Floats) -> None:
            nonlocal index, number
            work, (onto, point) = session.work, canvas.voxel_at(end + place - at)
            if onto != index:
                work = edits.transfer_landmark(work, index, number, onto)
                index, number = onto, len(work.landmarks[onto]) - 1
            canvas.follow(end + place - at)
            session.edit("Move Landmark", edits.move_landmark(work, index, number, point), gesture=True)
            if session.viewing.selection != {number}:
                session.look(selection=frozenset({number}))

        return Gesture(move=move)

    def _stretch_box(self, start: Floats, end: Floats) -> None:
        low, high = np.sort(self._canvas.to_image(np.array([start, end])), axis=0)
        self._sketch[:] = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
        points = self._session.work.landmarks.on(self._session.index)
        inside = ((points >= low) & (points <= high)).all(axis=1)
        self._session.look(selection=frozenset(np.flatnonzero(inside).tolist()))

    def _brush(self, at: Floats) -> Gesture:
        session = self._session
        erase = session.viewing.tool is Tool.ERASER

        def paint(start: Floats, end: Floats) -> None:
            if covered := self._canvas.covered_by(session.brush, self._canvas.to_image(np.array([start, end]))):
                painted = edits.paint(session.work, covered, erase=erase)
                session.edit("Erase" if erase else "Paint", painted, gesture=True)

        paint(at, at)
        return Gesture(move=paint)

    def _loop(self, at: Floats) -> Gesture:
        if self._canvas.crosses_slices:
            self._session.refuse(_ON_THE_SLICE_ONLY)
            return Gesture(self._canvas.point_at)
        self._sketch.append(self._canvas.to_image(at))
        return Gesture(move=lambda _, end: self._sketch.append(self._canvas.to_image(end)), drop=self._close_loop)

    def _close_loop(self) -> None:
        session, viewing = self._session, self._session.viewing
        inside: Mask = polygon_mask(session.scan.shape[1:], np.array(self._sketch))
        if not inside.any():
            session.refuse("That outline encloses no pixel. Drag all the way around an area.")
        elif viewing.tool is Tool.REGION:
            session.look(region=inside)
        elif viewing.tool is Tool.LASSO:
            name = "Add by Lasso" if viewing.lasso_adds else "Cut by Lasso"
            session.edit(name, edits.paint(session.work, {session.index: inside}, erase=not viewing.lasso_adds))
        else:
            session.edit("Draw Start Contour", edits.set_start(session.work, session.index, inside))

    def _click_piece(self, at: Floats) -> None:
        session, canvas = self._session, self._canvas
        index, (x, y) = canvas.voxel_at(at)
        reach = float(_REACH / canvas.scale[0] * canvas.pixel_size[0]) / (session.scan.spacing or (1.0, 1.0))[1]
        in_3d = session.viewing.pieces_in_3d or canvas.crosses_slices
        session.piece_clicked.emit([Click(index, x, y, reach, in_3d)])
