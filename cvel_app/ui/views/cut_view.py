"""A coronal or sagittal view, through the crosshair."""

import numpy as np
from PySide6.QtGui import QImage, QPainter

from cvel_app.core.arrays import Floats
from cvel_app.core.scan import Scan
from cvel_app.ui.session import Session
from cvel_app.ui.views import marks, painting
from cvel_app.ui.views.canvas import Canvas, Gesture
from cvel_app.ui.views.memo import Memo
from cvel_app.ui.views.painting import Align
from cvel_app.workspace.display.captions import edge_letters
from cvel_app.workspace.display.reformat import Cut, cross_planes, cut_through, frame_of


class CutView(Canvas):
    def __init__(self, session: Session, number: int) -> None:
        super().__init__(session, f"cut_view_{number}")
        self._number = number
        self._kept: tuple[Scan, Cut] | None = None
        self._grey: Memo[QImage] = Memo()
        self._mask: Memo[painting.Overlay] = Memo()
        session.scan_changed.connect(self._forget)
        for signal in (session.view_changed, session.summary_changed):
            signal.connect(self.update)

    @property
    def position(self) -> Floats:
        """The crosshair, in the patient."""
        return frame_of(self.session.scan).to_patient(self.session.index, self.session.viewing.crosshair)[0]

    @property
    def cut(self) -> Cut:
        scan = self.session.scan
        if self._kept is None or self._kept[0] is not scan or not self._kept[1].passes_through(self.position):
            cut = cut_through(scan, cross_planes(scan)[self._number], self.position)
            self.set_extent(cut.image.shape, (cut.step, cut.step))
            self._kept = scan, cut
        return self._kept[1]

    def left_gesture(self, at: Floats) -> Gesture:
        crosshair = self.to_screen(np.array(self.cut.to_sample(self.position)))
        if np.abs(at - crosshair).max() <= 12:
            return Gesture(self._point_at, lambda _, end: self._point_at(end))
        return Gesture(self._point_at, self.adjust_levels)

    def scroll_by(self, steps: int) -> None:
        self._move_to(self.position + 2 * steps * self.cut.step * self.cut.plane.normal)

    def draw(self, painter: QPainter) -> None:
        scan, viewing, summary = self.session.scan, self.session.viewing, self.session.summary
        if len(scan.pixels) < 2:
            return
        cut = self.cut
        grey = self._grey.get(lambda: painting.grey_image(viewing.levels.grey(cut.image)), cut, viewing.levels)
        self.draw_image(painter, grey)
        if viewing.show_mask and summary is not None:
            self.draw_mask(painter, self._mask.get(lambda: painting.overlay(cut.mask_of(summary.mask)), cut, summary))
        marks.draw_crosshair(painter, *self.to_screen(np.array(cut.to_sample(self.position))))
        true_to_scale = scan.geometry is not None or (scan.spacing and scan.slice_gap)
        title = cut.plane.name if true_to_scale else f"{cut.plane.name}\n(not to scale)"
        painting.draw_text(painter, self.rect(), Align.AlignLeft | Align.AlignTop, title)
        if scan.geometry is not None:
            painting.draw_letters(painter, self.rect(), edge_letters(cut.plane.right, cut.plane.down))

    def _forget(self) -> None:
        self.let_go()
        self._kept = None
        self._mask.clear()

    def _point_at(self, at: Floats) -> None:
        self._move_to(self.cut.to_patient(*self.nearest_pixel(at)))

    def _move_to(self, position: Floats) -> None:
        scan, plane = self.session.scan, self.cut.plane
        frame = frame_of(scan)
        (index,), _, (off,) = frame.to_pixels(position)
        # Reach the slice without leaving this view's plane: under tilt, the slice's own normal would leave it.
        within = frame.normal - (frame.normal @ plane.normal) * plane.normal
        _, (point,), _ = frame.to_pixels(position - off * within / (within @ frame.normal))
        crosshair = np.clip(point, 0, (scan.shape[2] - 1, scan.shape[1] - 1))
        self.session.go_to(int(index))
        self.session.look(crosshair=tuple(crosshair.tolist()))
