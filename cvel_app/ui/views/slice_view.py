"""The main view: one slice with its mask, landmarks and captions."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QMouseEvent, QPainter

from cvel_app.core.arrays import Floats, Points
from cvel_app.segmentation.outline import outlines
from cvel_app.ui import theme
from cvel_app.ui.session import Session
from cvel_app.ui.views import marks, painting
from cvel_app.ui.views.canvas import Canvas, Gesture
from cvel_app.ui.views.memo import Memo
from cvel_app.ui.views.painting import Align
from cvel_app.ui.views.tools import Tools
from cvel_app.workspace.display import captions
from cvel_app.workspace.display.viewing import Tool

_PIXELS_SHOW_AT = 6  # from this magnification pixels are drawn as squares, for work with the brush


class SliceView(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "slice_view")
        self._tools = Tools(self)
        self._grey: Memo[QImage] = Memo()
        self._mask: Memo[painting.Overlay | None] = Memo()
        self._start: Memo[list[Points]] = Memo()
        self._region: Memo[list[Points]] = Memo()
        self._picked: Memo[QImage] = Memo()
        session.interrupted.connect(self.let_go)
        session.scan_changed.connect(self._grey.clear)
        session.work_changed.connect(self._follow_scan)
        session.view_changed.connect(self._follow_view)

    def left_gesture(self, at: Floats) -> Gesture:
        return self._tools.gesture(at)

    def right_click(self, at: Floats) -> None:
        self._tools.delete_at(at)

    def scroll_by(self, steps: int) -> None:
        self.session.go_to(self.session.index + steps)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self._follow_view()

    def letters(self) -> Sequence[str]:
        """The patient's sides at the left, top, right and bottom edges; none if they are not known."""
        geometry = self.session.scan.geometry
        return () if geometry is None else captions.edge_letters(geometry.x_direction, geometry.y_direction)

    def scale_bar(self) -> tuple[float, str, float]:
        """Its length, its unit, and the screen pixels to that unit."""
        spacing = self.session.scan.spacing
        per_unit = float(self.scale[0]) / (1.0 if spacing is None else spacing[1])
        return painting.scale_length(self.rect(), per_unit), "px" if spacing is None else "mm", per_unit

    def corner_texts(self) -> dict[Align, str]:
        scan, viewing = self.session.scan, self.session.viewing
        lines = captions.patient_lines(scan) or [self.session.scan_name]
        probe = "" if self.hover is None else captions.probe_text(scan, viewing.index, *self.to_image(self.hover))
        return {
            Align.AlignLeft | Align.AlignTop: "\n".join(lines) if viewing.show_text else "",
            Align.AlignRight | Align.AlignTop: f"W {viewing.levels.width:.4g}  L {viewing.levels.level:.4g}"
            + ("" if viewing.show_mask else "\nMask hidden"),
            Align.AlignLeft | Align.AlignBottom: probe,
        }

    def draw(self, painter: QPainter) -> None:
        scan, viewing = self.session.scan, self.session.viewing
        grey = self._grey.get(
            lambda: painting.grey_image(viewing.levels.grey(scan.pixels[viewing.index])), viewing.index, viewing.levels
        )
        self.draw_image(painter, grey, smooth=min(self.scale.tolist()) < _PIXELS_SHOW_AT)
        if viewing.show_mask:
            self._draw_result(painter)
        self._draw_picking(painter)
        self._draw_landmarks(painter)
        self._draw_tool(painter)
        if viewing.show_planes and len(scan.pixels) > 1:
            marks.draw_crosshair(painter, *self.to_screen(np.array(viewing.crosshair)))
        for where, text in self.corner_texts().items():
            painting.draw_text(painter, self.rect(), where, text)
        if letters := self.letters():
            painting.draw_letters(painter, self.rect(), letters)
        painting.draw_scale_bar(painter, self.rect(), *self.scale_bar())

    def _follow_scan(self) -> None:
        if self.session.is_open:
            self.set_extent(self.session.scan.shape[1:], self.session.scan.spacing or (1.0, 1.0))
        self.update()

    def _follow_view(self) -> None:
        if self.session.is_open and self.hover is not None and self._tools.landmark_at(self.hover) is not None:
            self.setCursor(Qt.CursorShape.SizeAllCursor)
        elif self.session.viewing.tool is Tool.LOOK:
            self.unsetCursor()
        else:
            self.setCursor(Qt.CursorShape.CrossCursor)
        self.update()

    def _draw_result(self, painter: QPainter) -> None:
        work, viewing = self.session.work, self.session.viewing
        start, outcome = work.recipe.starts.get(viewing.index), work.outcomes.get(viewing.index)
        if start is not None and (outcome is None or outcome.solved):
            lines = self._start.get(lambda: outlines(start.unpacked()), start)
            self.draw_lines(painter, lines, theme.pen(theme.START, 1.5, theme.DASHED))
        if viewing.comparison is not None:
            self._draw_comparison(painter, viewing.comparison)
        elif viewing.evolving is not None:
            self.draw_lines(painter, viewing.evolving, theme.pen(theme.MASK, 2))
        elif shown := self._mask.get(self._render_mask, outcome, work.strokes.get(viewing.index)):
            self.draw_mask(painter, shown)

    def _render_mask(self) -> painting.Overlay | None:
        mask = self.session.work.mask_on(self.session.index)
        return None if mask is None else painting.overlay(mask)

    def _draw_comparison(self, painter: QPainter, contours: Mapping[str, list[Points]]) -> None:
        line_height = painter.fontMetrics().height() + 2
        for place, (model, (colour, width)) in enumerate(theme.MODEL_LINES.items(), 2):
            self.draw_lines(painter, contours[model], theme.pen(colour, width))
            area = self.rect().adjusted(0, place * line_height, -36, 0)
            painting.draw_text(painter, area, Align.AlignRight | Align.AlignTop, model.upper())
            y = area.top() + painting.MARGIN + line_height / 2
            painter.setPen(theme.pen(colour, width))
            painter.drawLine(QPointF(area.right(), y), QPointF(area.right() + 24, y))

    def _draw_picking(self, painter: QPainter) -> None:
        preview, region = self.session.viewing.preview, self.session.viewing.region
        if preview is None:
            return
        tint = self._picked.get(lambda: painting.tint_image(preview.pixels, theme.PICK, 90), preview)
        self.draw_image(painter, tint, smooth=False)
        marks.draw_dots(painter, self.to_screen(preview.points), theme.LANDMARK, 2.5)
        if region is not None:
            lines = self._region.get(lambda: outlines(region), region)
            self.draw_lines(painter, lines, theme.pen(theme.WHITE, 1, theme.DASHED))

    def _draw_landmarks(self, painter: QPainter) -> None:
        work, viewing = self.session.work, self.session.viewing
        if viewing.show_mask and viewing.index in work.outcomes:
            marks.draw_rings(painter, self.to_screen(work.outcomes[viewing.index].carried), theme.LANDMARK, 3)
        points, missed = (
            self.to_screen(work.landmarks.on(viewing.index)),
            np.fromiter(work.missed_on(viewing.index), int),
        )
        marks.draw_dots(painter, np.delete(points, missed, axis=0), theme.LANDMARK)
        marks.draw_crosses(painter, points[missed], theme.MISSED)
        marks.draw_rings(painter, points[list(viewing.selection)], theme.WHITE, 8)

    def _draw_tool(self, painter: QPainter) -> None:
        if sketch := self._tools.sketch:
            self.draw_lines(painter, [np.array([*sketch, sketch[0]])], theme.pen(theme.WHITE, 1, theme.DASHED))
        tool = self.session.viewing.tool
        if self.hover is not None and tool in (Tool.BRUSH, Tool.ERASER):
            painter.setPen(theme.pen(theme.WHITE, 1, theme.SOLID if tool is Tool.BRUSH else theme.DASHED))
            painter.drawEllipse(QPointF(*self.hover), *(self.scale * self._tools.brush_radii).tolist())
