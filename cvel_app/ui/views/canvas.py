"""What every image view shares: true aspect ratio, and the mouse habits of a DICOM viewer."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QImage, QMouseEvent, QNativeGestureEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QWidget

from cvel_app.core.arrays import Floats, Indices, Mask, Points
from cvel_app.imaging.rulers import Ruler
from cvel_app.ui.session import Session
from cvel_app.ui.views import painting, printing
from cvel_app.workspace.editing.brush import Brush

Button, Modifier = Qt.MouseButton, Qt.KeyboardModifier
CLICK_SLOP = 4  # screen pixels that a click may wander before it is a drag
GRAB = 9  # screen pixels within which a mark is under the cursor
NOTCH = 120  # one click of a wheel; a trackpad sends fractions of it
_ZOOM_RANGE = 0.25, 200.0
_CONTOUR_WAIT_MS = 40  # a dragged landmark is drawn with its contour, or after this long without it
_ONLOOKER_MS = 200  # between the redraws of a view that the drag is not in


def _nothing(*_: object) -> None:
    """A gesture need not use all three of its events."""


class Gesture(NamedTuple):
    """What one press of a button does. Positions are (x, y) on the screen."""

    click: Callable[[Floats], None] = _nothing  # released without moving
    move: Callable[[Floats, Floats], None] = _nothing  # from, to
    drop: Callable[[], None] = _nothing  # released after moving


def _xy(position: QPointF) -> Floats:
    return np.array([position.x(), position.y()])


class Canvas(QWidget):
    crosses_slices = False  # true of a coronal or sagittal view

    def __init__(self, session: Session, name: str) -> None:
        super().__init__()
        self.session = session
        self.setObjectName(name)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.WheelFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(160, 120)
        self.zoom = 1.0  # 1 fits the view
        self.hover: Floats | None = None
        self._pan = np.zeros(2)  # from the image's centre to the view's, in image pixels
        self._image_size, self.pixel_size = np.ones(2), np.ones(2)
        self._gesture: Gesture | None = None
        self._button, self._last, self._dragging = Button.NoButton, np.zeros(2), False
        self._wheel = 0
        self._print_scale = 0  # while it is drawn for print
        self._overdue = QTimer(self, singleShot=True)
        self._overdue.timeout.connect(self.update)
        session.dragged.connect(self._redraw)
        session.followed.connect(self._show_answer)
        session.scan_changed.connect(self.fit)
        session.interrupted.connect(self.let_go)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def left_gesture(self, at: Floats) -> Gesture:
        raise NotImplementedError

    def scroll_by(self, steps: int) -> None:
        raise NotImplementedError

    def right_click(self, at: Floats) -> None:
        raise NotImplementedError

    def voxel_at(self, at: Floats) -> tuple[int, Floats]:
        """The slice under a screen position, and (x, y) on it, kept within the scan."""
        raise NotImplementedError

    def covered_by(self, brush: Brush, ends: Points) -> dict[int, Mask]:
        """Each slice's pixels under a stroke between two image positions."""
        raise NotImplementedError

    def landmarks_in_view(self) -> list[tuple[int, Indices, Points]]:
        """For each slice that has any: its index, their numbers there, and their image positions."""
        raise NotImplementedError

    def ruler_between(self, ends: Points) -> Ruler:
        """From two image positions."""
        raise NotImplementedError

    def ends_of(self, ruler: Ruler) -> Points | None:
        """Its two image positions, if it lies in the plane in view."""
        raise NotImplementedError

    def length_unit(self) -> str:
        """That of `pixel_size`; empty if the view is not to scale."""
        raise NotImplementedError

    def looking_gesture(self, at: Floats) -> Gesture:
        return Gesture(self.point_at, self.adjust_levels)

    def point_at(self, at: Floats) -> None:
        self.session.point_at(*self.voxel_at(at))

    def follow(self, at: Floats) -> None:
        """Bring the slice that is being edited here into the main view."""
        if self.crosses_slices:
            self.point_at(at)

    def scale_bar(self) -> tuple[float, str, float]:
        """Its length, its unit, and the screen pixels to that unit."""
        per_unit = float(self.scale[0] / self.pixel_size[0])
        return painting.scale_length(self.rect(), per_unit), self.length_unit(), per_unit

    def set_extent(self, shape: tuple[int, ...], spacing: tuple[float, float]) -> None:
        """The image's (rows, columns), and the distances between them."""
        self._image_size, self.pixel_size = np.array(shape[::-1], float), np.array(spacing[::-1])

    @property
    def scale(self) -> Floats:
        """Screen pixels for one image pixel, in x and y."""
        (across, down), (columns, rows) = self.pixel_size.tolist(), self._image_size.tolist()
        fitted = min(max(self.width(), 1) / (columns * across), max(self.height(), 1) / (rows * down))
        return np.array([across * fitted * self.zoom, down * fitted * self.zoom])

    def to_screen(self, points: Points) -> Points:
        return (points - self._centre) * self.scale + self._size / 2

    def to_image(self, points: Points) -> Points:
        return (points - self._size / 2) / self.scale + self._centre

    def on_image(self, at: Floats) -> bool:
        return bool(np.array_equal(self.nearest_pixel(at), self.to_image(at)))

    def nearest_pixel(self, at: Floats) -> Floats:
        """The image position under a screen position, kept within the image."""
        return np.clip(self.to_image(at), -0.5, self._image_size - 0.5)

    def fit(self) -> None:
        self.zoom, self._pan = 1.0, np.zeros(2)
        self.update()

    def zoom_by(self, factor: float, about: Floats | None = None) -> None:
        about = self._size / 2 if about is None else about
        held = self.to_image(about)
        self.zoom = float(np.clip(self.zoom * factor, *_ZOOM_RANGE))
        self._pan_by(self.to_screen(held), about)

    def reveal(self, point: Floats) -> None:
        """Pan to a point, if it is out of sight."""
        at = self.to_screen(point)
        if (at < 0).any() or (at > self._size).any():
            self._pan_by(at, self._size / 2)

    def adjust_levels(self, start: Floats, end: Floats) -> None:
        self.session.look(levels=self.session.viewing.levels.dragged(*(end - start).tolist()))

    def draw_image(self, painter: QPainter, image: QImage, *, smooth: bool = True) -> None:
        corner, size = self.to_screen(np.array([-0.5, -0.5])), self._image_size * self.scale
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        painter.drawImage(QRectF(*corner, *size), image)

    def blank(self, layout: QImage.Format) -> QImage:
        """Black or clear, with a pixel for each of the view's."""
        picture = QImage(self.size() * self._density, layout)
        picture.setDevicePixelRatio(self._density)
        picture.fill(Qt.GlobalColor.transparent if picture.hasAlphaChannel() else Qt.GlobalColor.black)
        return picture

    @property
    def placement(self) -> tuple[float, ...]:
        """Equal for as long as the image lies on the same pixels of the screen."""
        return *self._size, self._density, *self._centre, *self.scale

    def draw_lines(self, painter: QPainter, lines: Sequence[Points], pen: QPen) -> None:
        origin, scale = self.to_screen(np.zeros(2)), self.scale
        painting.draw_lines(painter, [line * scale + origin for line in lines], pen)

    def picture(self) -> bytes:
        """The view as it is shown, but for what follows the cursor, as a PNG for print."""
        hover, self.hover, self._print_scale = self.hover, None, printing.print_scale(self.size())
        try:
            return printing.as_png(self.size(), "black", self.draw)
        finally:
            self.hover, self._print_scale = hover, 0

    def let_go(self) -> None:
        self._gesture = None
        self.update()

    @property
    def _density(self) -> float:
        return self._print_scale or self.devicePixelRatioF()

    @property
    def _size(self) -> Floats:
        return np.array([max(self.width(), 1), max(self.height(), 1)], float)

    @property
    def _centre(self) -> Floats:
        return (self._image_size - 1) / 2 + self._pan

    def _redraw(self) -> None:
        """A redraw that the new contour is about to replace would only hold the solver up."""
        if self._gesture is not None and self.session.in_gesture and self.session.index in self.session.work.pending:
            self._update_within(_CONTOUR_WAIT_MS)
        else:
            self._show_answer()

    def _show_answer(self) -> None:
        if self._gesture is None and self.session.in_gesture:
            self._update_within(_ONLOOKER_MS)
        else:
            self.update()

    def _update_within(self, milliseconds: int) -> None:
        if not self._overdue.isActive():
            self._overdue.start(milliseconds)

    def _pan_by(self, start: Floats, end: Floats) -> None:
        reach = self._image_size / 2 + self._size / self.scale * 0.4  # some of the image always stays in sight
        self._pan = np.clip(self._pan - (end - start) / self.scale, -reach, reach)
        self.update()

    def _gesture_for(self, event: QMouseEvent, at: Floats) -> Gesture:
        button, keys = event.button(), event.modifiers()
        if button == Button.RightButton:
            return Gesture(self.right_click, lambda start, end: self.zoom_by(2 ** ((start[1] - end[1]) / 150), at))
        if button != Button.LeftButton or keys & Modifier.ShiftModifier:
            return Gesture(move=self._pan_by)
        if keys & Modifier.ControlModifier:
            return Gesture(move=self.adjust_levels)
        return self.left_gesture(at)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.session.is_open and (self._gesture is None or not event.buttons() & ~event.button()):
            self.session.interrupt()
            self._button, self._last, self._dragging = event.button(), _xy(event.position()), False
            self._gesture = self._gesture_for(event, self._last)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.hover = at = _xy(event.position())
        if self._gesture is not None and (self._dragging or np.abs(at - self._last).max() > CLICK_SLOP):
            start, self._last, self._dragging = self._last, at, True
            self._gesture.move(start, at)
        self._redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._gesture is None or event.button() != self._button:
            return
        gesture, self._gesture = self._gesture, None
        if self._dragging:
            gesture.drop()
        else:
            gesture.click(self._last)
        self.session.interrupt()

    def leaveEvent(self, event: QEvent) -> None:
        self.hover = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not self.session.is_open or self._gesture is not None:
            return
        turn = event.angleDelta().y()
        if event.modifiers() & Modifier.ControlModifier:
            self.zoom_by(1.2 ** (turn / NOTCH), _xy(event.position()))
            return
        self._wheel = turn + (self._wheel if self._wheel * turn >= 0 else 0)
        if steps := int(self._wheel / NOTCH):
            self._wheel -= steps * NOTCH
            self.scroll_by(-steps)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom_by(1 + event.value(), _xy(event.position()))  # a pinch on a trackpad
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        self._overdue.stop()
        with QPainter(self) as painter:
            if self.session.is_open and (self.session.scan.shape[0] > 1 or not self.crosses_slices):
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.draw(painter)
            else:
                painter.fillRect(self.rect(), Qt.GlobalColor.black)
