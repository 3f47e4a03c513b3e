"""The main view: one slice with its mask, landmarks and captions."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtGui import QImage, QMouseEvent, QPainter

from cvel_app.core.arrays import Floats, Indices, Mask, Points
from cvel_app.core.geometry import edge_letters
from cvel_app.core.labels import colour_text
from cvel_app.imaging.outline import outlines
from cvel_app.imaging.rulers import Ruler, ratios
from cvel_app.reports.patient import patient_lines
from cvel_app.segmentation.result import Flag
from cvel_app.ui import theme
from cvel_app.ui.session import Session
from cvel_app.ui.views import marks, painting
from cvel_app.ui.views.canvas import Canvas, Gesture
from cvel_app.ui.views.layers import Layers
from cvel_app.ui.views.memo import Memo
from cvel_app.ui.views.painting import Align
from cvel_app.ui.views.tools import Tools
from cvel_app.workspace.display import captions
from cvel_app.workspace.display.layers import Layer, layers_of
from cvel_app.workspace.display.viewing import unwrapped
from cvel_app.workspace.editing.brush import Brush
from cvel_app.workspace.editing.work import ModelRun

_MODEL_WIDTHS = 1.8, 3.0  # screen pixels, zoomed out and in: the thinnest model's line, and the step to the next
_PIXELS_SHOW_AT = 6  # from this magnification pixels are drawn as squares, for work with the brush


class SliceView(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "slice_view")
        self.tools = Tools(self)
        self._layers = Layers(self)
        self._grey: Memo[QImage] = Memo()
        self._shown: Memo[list[Layer]] = Memo()
        self._start: Memo[list[Points]] = Memo()
        self._region: Memo[list[Points]] = Memo()
        self._patient: Memo[list[str]] = Memo()
        self._picked: Memo[QImage] = Memo()
        self._models: Memo[QImage] = Memo()
        session.revealed.connect(lambda x, y: self.reveal(np.array([x, y])))
        session.summary_changed.connect(self.update)
        session.tissue_changed.connect(self.update)
        session.scan_changed.connect(self._forget)
        session.work_changed.connect(self._follow_scan)
        session.view_changed.connect(self._follow_view)

    def left_gesture(self, at: Floats) -> Gesture:
        return self.tools.gesture(at)

    def right_click(self, at: Floats) -> None:
        self.tools.delete_at(at)

    def scroll_by(self, steps: int) -> None:
        self.session.go_to(self.session.index + steps)

    def voxel_at(self, at: Floats) -> tuple[int, Floats]:
        return self.session.index, self.nearest_pixel(at)

    def covered_by(self, brush: Brush, ends: Points) -> dict[int, Mask]:
        return brush.along(self.session.scan, self.session.index, ends)

    def landmarks_in_view(self) -> list[tuple[int, Indices, Points]]:
        points = self.session.work.landmarks.on(self.session.index)
        return [(self.session.index, np.arange(len(points)), points)]

    def ruler_between(self, ends: Points) -> Ruler:
        return Ruler(*((x, y, float(self.session.index)) for x, y in ends.tolist()))

    def ends_of(self, ruler: Ruler) -> Points | None:
        return np.array(ruler)[:, :2] if ruler.slice == self.session.index else None

    def length_unit(self) -> str:
        return "px" if self.session.scan.spacing is None else "mm"

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.setCursor(self.tools.cursor())

    def letters(self) -> Sequence[str]:
        """The patient's sides at the left, top, right and bottom edges; none if they are not known."""
        geometry = self.session.scan.geometry
        return () if geometry is None else edge_letters(geometry.x_direction, geometry.y_direction)

    def corner_texts(self) -> dict[Align, str]:
        scan, viewing = self.session.scan, self.session.viewing
        lines = self._patient.get(lambda: patient_lines(scan), scan) or [self.session.scan_name]
        probe = "" if self.hover is None else captions.probe_text(scan, viewing.index, *self.to_image(self.hover))
        ratio = ratios(scan, self.session.document.rulers).get(viewing.index)
        return {
            Align.AlignLeft | Align.AlignTop: "\n".join(lines) if viewing.show_text else "",
            Align.AlignRight | Align.AlignTop: f"W {viewing.levels.width:.4g}  L {viewing.levels.level:.4g}"
            + "\nMask hidden" * (not viewing.show_mask)
            + "\nLandmarks hidden" * (not viewing.show_landmarks),
            Align.AlignLeft | Align.AlignBottom: "\n".join(filter(None, (probe, ratio))),
        }

    def draw(self, painter: QPainter) -> None:
        scan, viewing = self.session.scan, self.session.viewing
        grey = self._grey.get(
            lambda: painting.grey_image(viewing.levels.grey(unwrapped(scan, scan.pixels[viewing.index]))),
            viewing.index,
            viewing.levels,
        )
        self._layers.draw(painter, grey, self._shown_layers(), smooth=min(self.scale.tolist()) < _PIXELS_SHOW_AT)
        if viewing.show_mask:
            self._draw_contours(painter)
        if viewing.show_mask and viewing.comparison is None and viewing.preview is None:
            self._draw_flags(painter)
        self._draw_picking(painter)
        if viewing.show_landmarks:
            self._draw_landmarks(painter)
        self.tools.draw(painter)
        if (viewing.show_planes or viewing.pointed) and len(scan.pixels) > 1:
            marks.draw_crosshair(painter, *self.to_screen(np.array(viewing.crosshair)))
        for where, text in self.corner_texts().items():
            painting.draw_text(painter, self.rect(), where, text)
        if letters := self.letters():
            painting.draw_letters(painter, self.rect(), letters)
        painting.draw_scale_bar(painter, self.rect(), *self.scale_bar())

    def _forget(self) -> None:
        self._layers = Layers(self)
        for kept in (self._grey, self._shown, self._patient):
            kept.clear()

    def _follow_scan(self) -> None:
        if self.session.is_open:
            self.set_extent(self.session.scan.shape[1:], self.session.scan.spacing or (1.0, 1.0))
        self.update()

    def _follow_view(self) -> None:
        self.setCursor(self.tools.cursor())
        self.update()

    def _draw_contours(self, painter: QPainter) -> None:
        work, viewing = self.session.work, self.session.viewing
        start, outcome = work.recipe.starts.get(viewing.index), work.outcomes.get(viewing.index)
        if start is not None and (outcome is None or outcome.solved):
            lines = self._start.get(lambda: outlines(start.unpacked()), start)
            self.draw_lines(painter, lines, theme.pen(theme.START, 1.5, theme.DASHED))
        if viewing.comparison is not None:
            self._draw_comparison(painter, viewing.comparison)
        elif viewing.evolving is not None:
            self.draw_lines(painter, viewing.evolving, theme.pen(colour_text(self.session.structure.colour), 2))

    def _shown_layers(self) -> list[Layer]:
        """A comparison or a watched run takes their place."""
        document, viewing, labels = self.session.document, self.session.viewing, self.session.labels
        if not viewing.show_mask or viewing.comparison is not None or viewing.evolving is not None:
            return []
        index, show_csf = viewing.index, viewing.show_csf
        return self._shown.get(
            lambda: layers_of(
                document, document.masks_on(index), None if labels is None else labels[index], show_csf=show_csf
            ),
            tuple((each.work.outcomes.get(index), each.work.strokes.get(index), each.segment) for each in document),
            (index, show_csf, document.chosen, document.hidden),
            labels,
        )

    def _draw_comparison(self, painter: QPainter, runs: Mapping[str, ModelRun]) -> None:
        """Wide pens are slow, so the lines are drawn aside, and again only when they move."""

        def lines() -> QImage:
            picture = self.blank(QImage.Format.Format_ARGB32_Premultiplied)
            models = [model for model in theme.MODEL_COLOURS if model not in hidden]
            step = float(np.interp(self.zoom, (1, 3), _MODEL_WIDTHS))
            widths = {model: step * rank for rank, model in enumerate(reversed(models), 1)}
            with QPainter(picture) as aside:
                aside.setRenderHint(QPainter.RenderHint.Antialiasing)
                for model in models:  # a black edge, to stand out on bone
                    self.draw_lines(aside, runs[model].contours, theme.pen("black", widths[model] + 1.5))
                for model in models:
                    self.draw_lines(aside, runs[model].contours, theme.pen(theme.MODEL_COLOURS[model], widths[model]))
            return picture

        hidden = self.session.viewing.hidden_models
        painter.drawImage(0, 0, self._models.get(lines, runs, hidden, self.placement))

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
        marks.draw_seeds(painter, self.to_screen(work.seeds.on(viewing.index)))
        marks.draw_crosses(painter, points[missed], theme.MISSED)
        marks.draw_rings(painter, points[list(viewing.selection)], theme.WHITE, 8)

    def _draw_flags(self, painter: QPainter) -> None:
        places: dict[tuple[float, float], list[Flag]] = {}
        for flag in self.session.flags:
            if flag.slice == self.session.index and flag.at is not None:
                places.setdefault(flag.at, []).append(flag)
        for at, flags in places.items():
            colour = theme.FLAG if self.session.work.unreviewed(flags) else theme.DIM
            place, middle = self.to_screen(np.array([at, np.array(self.session.scan.shape[:0:-1]) / 2]))
            marks.draw_flag(painter, place, middle, ", ".join(flag.kind for flag in flags), colour)
