"""A coronal or sagittal view, through the crosshair."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtGui import QImage, QMouseEvent, QPainter

from cvel_app.core.arrays import Floats, Indices, Mask, Points
from cvel_app.core.geometry import edge_letters
from cvel_app.core.scan import Scan
from cvel_app.imaging.reformat import Cut, cross_planes, cut_through, frame_of, true_to_scale, voxel_in_plane
from cvel_app.imaging.rulers import Ruler
from cvel_app.ui import theme
from cvel_app.ui.session import Session
from cvel_app.ui.views import marks, painting
from cvel_app.ui.views.canvas import Canvas, Gesture
from cvel_app.ui.views.layers import Layers
from cvel_app.ui.views.memo import Memo
from cvel_app.ui.views.painting import Align
from cvel_app.ui.views.tools import Tools
from cvel_app.workspace.display.layers import Layer, layers_of
from cvel_app.workspace.display.viewing import unwrapped
from cvel_app.workspace.editing.brush import Brush

_ON_CROSSHAIR = 12  # screen pixels within which a drag takes the crosshair along
_LANDMARK_DEPTH = 2  # in samples: a landmark or a ruler this near to the plane is shown on it


class CutView(Canvas):
    crosses_slices = True

    def __init__(self, session: Session, number: int) -> None:
        super().__init__(session, f"cut_view_{number}")
        self._number = number
        self.tools = Tools(self)
        self._kept: tuple[Scan, Cut] | None = None
        self._layers = Layers(self)
        self._grey: Memo[QImage] = Memo()
        self._shown: Memo[list[Layer]] = Memo()
        self._landmarks: Memo[list[tuple[int, Indices, Points]]] = Memo()
        session.scan_changed.connect(self._forget)
        for signal in (session.view_changed, session.work_changed, session.summary_changed, session.tissue_changed):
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
        return self.tools.gesture(at)

    def right_click(self, at: Floats) -> None:
        self.tools.delete_at(at)

    def looking_gesture(self, at: Floats) -> Gesture:
        crosshair = self.to_screen(np.array(self.cut.to_sample(self.position)))
        if np.abs(at - crosshair).max() <= _ON_CROSSHAIR:
            return Gesture(self.point_at, lambda _, end: self.point_at(end))
        return super().looking_gesture(at)

    def scroll_by(self, steps: int) -> None:
        position = self.position + 2 * steps * self.cut.step * self.cut.plane.normal
        self.session.point_at(*voxel_in_plane(self.session.scan, self.cut.plane, position))

    def voxel_at(self, at: Floats) -> tuple[int, Floats]:
        return voxel_in_plane(self.session.scan, self.cut.plane, self.cut.to_patient(*self.nearest_pixel(at)))

    def covered_by(self, brush: Brush, ends: Points) -> dict[int, Mask]:
        scan = self.session.scan
        return brush.across(scan, frame_of(scan), np.array([self.cut.to_patient(*end) for end in ends]))

    def landmarks_in_view(self) -> list[tuple[int, Indices, Points]]:
        return self._landmarks.get(lambda: list(self._near_landmarks()), self.cut, self.session.work.landmarks)

    def ruler_between(self, ends: Points) -> Ruler:
        return Ruler.between(self.session.scan, np.array([self.cut.to_patient(*end) for end in ends]))

    def ends_of(self, ruler: Ruler) -> Points | None:
        samples = self.cut.to_samples(ruler.positions(self.session.scan))
        return samples[:, :2] if abs(samples[:, 2]).max() <= _LANDMARK_DEPTH else None

    def length_unit(self) -> str:
        return "mm" if true_to_scale(self.session.scan) else ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.setCursor(self.tools.cursor())

    def draw(self, painter: QPainter) -> None:
        session = self.session
        scan, viewing, work = session.scan, session.viewing, session.work
        cut = self.cut
        grey = self._grey.get(
            lambda: painting.grey_image(viewing.levels.grey(unwrapped(scan, cut.image))), cut, viewing.levels
        )
        sources = cut, session.summaries, session.labels, session.document, viewing.show_csf
        self._layers.draw(painter, grey, self._shown.get(self._present_layers, *sources) if viewing.show_mask else [])
        marks.draw_crosshair(painter, *self.to_screen(np.array(cut.to_sample(self.position))))
        for index, numbers, points in self.landmarks_in_view() if viewing.show_landmarks else ():
            missed = np.isin(numbers, list(work.missed_on(index)))
            marks.draw_dots(painter, self.to_screen(points[~missed]), theme.LANDMARK, 3)
            marks.draw_crosses(painter, self.to_screen(points[missed]), theme.MISSED)
        self.tools.draw(painter)
        title = cut.plane.name if self.length_unit() else f"{cut.plane.name}\n(not to scale)"
        painting.draw_text(painter, self.rect(), Align.AlignLeft | Align.AlignTop, title)
        if scan.geometry is not None:
            painting.draw_letters(painter, self.rect(), edge_letters(cut.plane.right, cut.plane.down))
        if self.length_unit():
            painting.draw_scale_bar(painter, self.rect(), *self.scale_bar())

    def _present_layers(self) -> list[Layer]:
        """The summary is a moment behind a drag, so the slices under the hand come from the work itself."""
        session, cut, document, summary = self.session, self.cut, self.session.document, self.session.summaries
        masks, known = {}, summary.final if summary else {}
        for key, each in document.structures.items():
            if each.work.masked:
                masks[key] = cut.mask_of(known[key].mask) if key in known else np.zeros(cut.image.shape, bool)
        earlier = summary.document[document.chosen].work.strokes if summary and document.chosen in known else {}
        newer = {index for index, strokes in session.work.strokes.items() if earlier.get(index) is not strokes}
        for index in newer | {session.index}:
            for key, plane in document.masks_on(index).items():
                if plane is not None:
                    cut.lay_slice(masks[key], index, plane)
        labels = None if session.labels is None else cut.labels_of(session.labels)
        return layers_of(document, masks, labels, show_csf=session.viewing.show_csf)

    def _near_landmarks(self) -> Iterator[tuple[int, Indices, Points]]:
        cut, frame = self.cut, frame_of(self.session.scan)
        for index, points in self.session.work.landmarks.items():
            samples = cut.to_samples(frame.to_patient(index, points))
            if len(numbers := np.flatnonzero(np.abs(samples[:, 2]) <= _LANDMARK_DEPTH)):
                yield index, numbers, samples[numbers, :2]

    def _forget(self) -> None:
        self._kept = None
        self._shown.clear()
