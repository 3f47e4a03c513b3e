"""The structures in 3-D. Their surfaces and each picture are made on worker threads, so the window never waits."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from cvel_app.core.arrays import Floats
from cvel_app.core.geometry import edge_letters
from cvel_app.core.labels import Colour
from cvel_app.core.words import counted
from cvel_app.imaging.reformat import frame_of, true_to_scale
from cvel_app.imaging.rendering import Camera, Rendering, paled, render
from cvel_app.imaging.surface import Surface, joined, surface_of
from cvel_app.segmentation.targets import TARGETS
from cvel_app.ui import theme
from cvel_app.ui.jobs import Job, Request
from cvel_app.ui.session import Session
from cvel_app.ui.views import painting, printing
from cvel_app.ui.views.canvas import CLICK_SLOP, NOTCH
from cvel_app.ui.views.memo import Memo
from cvel_app.ui.views.painting import Align
from cvel_app.workspace.display.scene import Solid, solids_of
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.editing.pieces import Click

_REST_MS = 200  # the surface is made again only once the edits pause
_DEGREES_A_PIXEL = 0.6
_REACH = 5  # screen pixels within which a click finds the surface
_FILL = 0.92  # of the view, which leaves room for the letters
_ZOOM_RANGE = 0.5, 6.0
_STRAY_COLOUR = 240, 228, 66  # no structure is yellow


class SurfaceView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._building, self._rendering = session.jobs.lane(), session.jobs.lane()
        self.camera, self._zoom = Camera(), 1.0
        self.shown: Rendering | None = None
        self._picture = QImage()
        self._slice_line: Memo[QImage] = Memo()
        self._surface: Surface | None = None
        self._made_from: dict[Solid, Colour] = {}
        self._surfaces: dict[Solid, Surface | None] = {}  # so that an edit remakes only those that it changes
        self._held: Floats | None = None  # where the button went down, or where the drag last was
        self._turning = self._put_off = False
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.setObjectName("surface_rest")
        self._rest.timeout.connect(self._build)
        self.setObjectName("surface_view")
        self.setAccessibleName("3-D view")
        self.setStatusTip("Drag to turn the mask, and click to go to a place. The wheel zooms.")
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setMinimumSize(160, 120)
        session.scan_changed.connect(self._forget)
        session.view_changed.connect(self.update)
        for signal in (session.work_changed, session.summary_changed, session.tissue_changed):
            signal.connect(self._schedule)
        session.labelling.changed.connect(self._resume)

    def fit(self) -> None:
        self.camera, self._zoom = Camera(), 1.0
        self._render()

    def to_screen(self, position: Floats) -> Floats:
        """Where a patient position is in the view."""
        assert self.shown is not None
        offset = self.shown.camera.axes[:2] @ (position - self.shown.surface.centre)
        return np.asarray(self._middle + offset * self.shown.pixels_per_mm * self._scale)

    def caption(self) -> str:
        if self.shown is not None:
            strays = self.shown.surface.stray_pieces
            return (
                counted(strays, "separate piece") if strays else "" if self.shown.surface.parts.all() else "One piece"
            )
        document = self._session.document
        if not document.has_masks:
            return "The mask will show here."
        if document.pending or self._surface is not None or self._solids() != self._made_from:
            return "Making the surface…"
        return "The structures are hidden." if document.hidden else "The mask is empty."

    def picture(self) -> bytes:
        """The view as it is shown, as a PNG for print."""
        return printing.as_png(self.size(), "black", self._paint)

    def showEvent(self, event: QShowEvent) -> None:
        self._schedule()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held, self._turning = np.array(event.position().toTuple()), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = np.array(event.position().toTuple())
        if self._held is not None and (self._turning or np.abs(at - self._held).max() > CLICK_SLOP):
            self.camera = self.camera.turned(*((at - self._held) * _DEGREES_A_PIXEL).tolist())
            self._held, self._turning = at, True
            self._render()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, self._held = self._held, None
        if held is not None and not self._turning:
            self._click(held)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom = float(np.clip(self._zoom * 1.2 ** (event.angleDelta().y() / NOTCH), *_ZOOM_RANGE))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
            if self._session.is_open:
                self._paint(painter)

    def _paint(self, painter: QPainter) -> None:
        if self.shown is None:
            painting.draw_text(painter, self.rect(), Align.AlignCenter, self.caption(), theme.DIM)
        else:
            self._draw(painter, self.shown)
        title = "3-D" if true_to_scale(self._session.scan) else "3-D (not to scale)"
        painting.draw_text(painter, self.rect(), Align.AlignLeft | Align.AlignTop, title)

    @property
    def _middle(self) -> Floats:
        return np.array([self.width(), self.height()]) / 2

    @property
    def _scale(self) -> float:
        """Screen pixels to one of the picture's."""
        return _FILL * self._zoom * min(self.width(), self.height()) / self._picture.width()

    def _draw(self, painter: QPainter, shown: Rendering) -> None:
        session, frame = self._session, frame_of(self._session.scan)
        side = self._picture.width() * self._scale
        area = QRectF((self.width() - side) / 2, (self.height() - side) / 2, side, side)

        def slice_line() -> QImage:
            on_slice = np.abs(shown.heights - np.float32(frame.heights[session.index])) <= shown.surface.step / 2
            return painting.tint_image(on_slice, "black", 170)

        painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
        painter.drawImage(area, self._picture)
        painter.drawImage(area, self._slice_line.get(slice_line, shown, session.index))
        if session.scan.geometry is not None:
            painting.draw_letters(painter, self.rect(), edge_letters(*shown.camera.axes[:2]))
        if true_to_scale(session.scan):  # the projection is parallel, so one scale holds at every depth
            per_mm = shown.pixels_per_mm * self._scale
            painting.draw_scale_bar(painter, self.rect(), painting.scale_length(self.rect(), per_mm), "mm", per_mm)
        colour = QColor(*_STRAY_COLOUR).name() if shown.surface.stray_pieces else theme.DIM
        painting.draw_text(painter, self.rect(), Align.AlignLeft | Align.AlignBottom, self.caption(), colour)

    def _click(self, at: Floats) -> None:
        session, shown = self._session, self.shown
        if shown is None:
            return
        x, y = (at - self._middle) / self._scale + (self._picture.width() - 1) / 2
        if (number := shown.point_near(x, y, _REACH / self._scale)) is None:
            return
        index, point = shown.surface.voxel_at(number, frame_of(session.scan))
        point = np.clip(point, 0, np.array(session.scan.shape[:0:-1]) - 1)
        session.go_to(index)
        session.look(crosshair=tuple(point.tolist()), pointed=True)
        session.revealed.emit(*point.tolist())
        if session.viewing.tool is Tool.REMOVE:
            reach = 1.0 if shown.surface.stray[number] else 3 * shown.surface.step / frame_of(session.scan).spacing[1]
            session.piece_clicked.emit([Click(index, point[0], point[1], reach, in_3d=True)])

    def _forget(self) -> None:
        self._made_from, self._surfaces, self.camera, self._zoom = {}, {}, Camera(), 1.0
        self._rest.stop()
        self._building.cancel()
        self._take(None)

    def _schedule(self) -> None:
        session = self._session
        if not session.is_open or not self.isVisible() or session.scan.shape[0] < 2:
            return
        if session.document.pending or session.in_gesture:  # the solver and the hand go first
            self._rest.stop()
            self._building.cancel()
        elif not session.document.has_masks:
            self._building.cancel()
            self._made_from = {}
            self._take(None)
        elif (solids := self._solids()) is None:
            self._rest.stop()  # the summary of this work is on its way, and calls again
        elif solids != self._made_from:
            self._rest.start()

    def _solids(self) -> dict[Solid, Colour] | None:
        session, summary = self._session, self._session.summaries
        if summary is None or not summary.document.has_masks_of(session.document):
            return None
        return solids_of(session.document, summary, session.tissue)

    def _resume(self) -> None:
        if self._put_off and not self._session.labelling.busy:
            self._put_off = False
            self._schedule()

    def _build(self) -> None:
        session, solids, known = self._session, self._solids(), self._surfaces
        # After a run the volumes go first. Those of an opened mask may be waiting for the compiler.
        self._put_off = session.labelling.busy and bool(session.document.main.solved)
        if solids is None or self._put_off:
            return
        frame = frame_of(session.scan)

        def work(job: Job) -> tuple[dict[Solid, Surface | None], Surface | None]:
            made = {
                each: known[each] if each in known else surface_of(each.mask, frame, job.cancelled) for each in solids
            }
            main = next((own for each, own in made.items() if not TARGETS[each.target].part), None)
            return made, joined(main, [(own, solids[each]) for each, own in made.items() if own and own is not main])

        def done(built: tuple[dict[Solid, Surface | None], Surface | None]) -> None:
            self._made_from, self._surfaces = solids, built[0]
            self._take(built[1])

        self._building.cancel()
        self._building.submit(Request(work, done, lambda _: None))

    def _take(self, surface: Surface | None) -> None:
        self._surface = surface
        if surface is None:
            self._rendering.cancel()
            self.shown = None
        self._render()

    def _render(self) -> None:
        surface, camera = self._surface, self.camera

        def show(rendering: Rendering) -> None:
            self.shown, self._picture = rendering, painting.colour_image(rendering.colours)
            self.update()

        if surface is not None:
            colour = paled(self._session.document[MAIN].colour)
            self._rendering.submit(
                Request(lambda _: render(surface, camera, colour, _STRAY_COLOUR), show, lambda _: None)
            )
        self.update()
