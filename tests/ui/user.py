"""Works the window as a person does. Events enter through the window system, so what is hidden or blocked gets none."""

import numpy as np
from PySide6.QtCore import QDeadlineTimer, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLineEdit, QMenu, QWidget

from cvel_app.io.outputs.formats import FORMATS

LEFT, MIDDLE, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton, Qt.MouseButton.RightButton
PLAIN, CTRL, SHIFT = (getattr(Qt.KeyboardModifier, f"{name}Modifier") for name in ("No", "Control", "Shift"))
_PATIENCE_MS = 120_000  # the first run compiles kernels


class User:
    def __init__(self, window):
        self.window, self.session = window, window.session
        self.view = self.find("slice_view")

    @property
    def work(self):
        return self.session.work

    @property
    def mask(self):
        """On the slice in view."""
        return self.work.mask_on(self.session.index)

    @property
    def volume(self):
        """The whole mask, once all has settled."""
        self.settle()
        return self.session.summary.mask

    @property
    def said(self):
        return self.window.statusBar().currentMessage()

    @property
    def points(self):
        return self.work.landmarks.on(self.session.index)

    @property
    def dialog(self):
        return QApplication.activeModalWidget()

    @property
    def notice(self):
        return self.text("notice_text") if self.find("notice").isVisible() else ""

    def find(self, name):
        widget = (self.dialog and self.dialog.findChild(QWidget, name)) or self.window.findChild(QWidget, name)
        assert widget is not None, f"there is no {name}"
        return widget

    def text(self, name):
        assert self.find(name).isVisible(), f"{name} is out of sight"
        return self.find(name).text()

    @property
    def rows(self):
        """The list of structures: each one's volume and mean value, by its title."""
        tree = self.find("structure_list")
        items = map(tree.topLevelItem, range(tree.topLevelItemCount()))
        return {item.text(0).removesuffix(" ⚠"): (item.text(1), item.text(2)) for item in items}

    def plotted(self, plot="energy_plot", field="energy"):
        """Through all the stages."""
        return np.concatenate([pane.traces[field].yData for pane in self.find(plot).panes.values()])

    def click_row(self, title, *, box=False):
        tree = self.find("structure_list")
        area = tree.visualItemRect(tree.topLevelItem(list(self.rows).index(title)))
        self.click(tree.viewport(), QPoint(10 if box else 80, area.center().y()))

    def until(self, condition):
        deadline = QDeadlineTimer(_PATIENCE_MS)
        while not condition():
            assert not deadline.hasExpired(), "it never happened"
            loop = QEventLoop()
            QTimer.singleShot(3, loop.quit)
            loop.exec()

    def settle(self):
        """Wait until no thread has anything left to do, and the plots have caught up."""
        QApplication.processEvents()
        plots = self.window.findChild(QTimer, "plot_turns")
        leaving = self.window.findChild(QTimer, "letting_go")
        self.until(
            lambda: not (self.session.jobs.busy or (self.dialog is None and leaving.isActive()) or plots.isActive())
        )
        QApplication.processEvents()

    def settle_3d(self):
        self.settle()
        rest = self.window.findChild(QTimer, "surface_rest")
        self.until(lambda: not (self.session.jobs.busy or rest.isActive()))
        return self.find("surface_view")

    def key(self, *sequences):
        for sequence in sequences:
            combination = QKeySequence(sequence)[0]
            QTest.keyClick(self._front(), combination.key(), combination.keyboardModifiers())

    def type(self, text):
        for character in text:
            QTest.keyClick(self._front(), character)

    def enter(self, name, text):
        self.click(name, QPoint(12, 8))
        self.key("Ctrl+A")
        self.type(str(text))
        self.key("Return")

    def click(self, target, at=None, button=LEFT):
        QTest.mouseClick(*self._event(target, at, button))

    def press(self, target, at, button=LEFT, keys=PLAIN):
        QTest.mousePress(*self._event(target, at, button, keys))

    def move(self, target, at):
        handle, _, _, position = self._event(target, at, LEFT)
        QTest.mouseMove(handle, position)

    def release(self, target, at, button=LEFT, keys=PLAIN):
        QTest.mouseRelease(*self._event(target, at, button, keys))

    def drag(self, target, *path, button=LEFT, keys=PLAIN):
        self.press(target, path[0], button, keys)
        for at in path[1:]:
            self.move(target, at)
        self.release(target, path[-1], button, keys)

    def wheel(self, angle, keys=PLAIN, target=None, at=None):
        handle, _, _, position = self._event(target or self.view, at, LEFT)
        QTest.wheelEvent(handle, QPointF(position), QPoint(0, angle), QPoint(), keys)

    def at(self, x, y, view=None):
        """Where a pixel of the image is in its view."""
        return QPoint(*np.rint((view or self.view).to_screen(np.array([x, y], float))).astype(int).tolist())

    def click_pixel(self, x, y, button=LEFT):
        self.click(self.view, self.at(x, y), button)

    def drag_pixels(self, *path):
        self.drag(self.view, *(self.at(*point) for point in path))

    def tick(self, name):
        self.click(name, QPoint(8, self.find(name).height() // 2))

    def tab(self, title):
        bar = self.find("side_panel").tabBar()
        self.click(bar, bar.tabRect([bar.tabText(place) for place in range(bar.count())].index(title)).center())

    def choose(self, name, text):
        box = self.find(name)
        self.click(box)
        self.until(box.view().isVisible)
        for key in [Qt.Key.Key_Home, *[Qt.Key.Key_Down] * box.findText(text), Qt.Key.Key_Return]:
            QTest.keyClick(box.view(), key)
        assert box.currentText() == text

    def menu(self, wanted):
        """Click through the menus to an action, or to the command of this name."""
        action = self.window.commands[wanted] if isinstance(wanted, str) else wanted
        assert action.isEnabled(), action.statusTip()
        menus = [next(menu for menu in self.window.findChildren(QMenu) if action in menu.actions())]
        while isinstance(menus[0], QMenu):
            menus.insert(0, menus[0].parentWidget())
        self._front()
        for menu, text in zip(menus, [*(menu.title() for menu in menus[1:]), action.text()], strict=True):
            self.until(menu.isVisible)
            entry = next(entry for entry in menu.actions() if entry.text() == text)
            QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(entry).center())

    def expect(self, name):
        self.until(lambda: self.dialog is not None or not self.session.jobs.busy)
        assert self.dialog is not None, f"no {name} dialog has opened"
        assert self.dialog.objectName() == name, getattr(self.dialog, "text", str)()
        return self.dialog

    def answer(self, text, dialog="question"):
        buttons = self.expect(dialog).findChildren(QAbstractButton)
        self.click(next(button for button in buttons if button.text().replace("&", "") == text))

    def name_file(self, path):
        field = self.expect("file_chooser").findChild(QLineEdit, "fileNameEdit")
        field.setCompleter(None)  # its pop-up comes at a moment of its own choosing, and would take the Return
        self.enter(field, path)
        self.settle()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(self.window, kind(QPointF(400, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN))

    def open(self, path):
        self.drop(path)
        self.settle()

    def segment(self):
        self.click("segment_all_tool")
        self.settle()

    def export(self, path, kind=None):
        self.key("Ctrl+E")
        self.expect("export_dialog")
        if kind:
            self.click(f"destination_{FORMATS[kind].destinations[0]}", QPoint(8, 8))
            self.choose("export_format", f"{FORMATS[kind].title}: {FORMATS[kind].use}")
        self.enter("export_path", path)
        self.settle()

    def colour_at(self, x, y):
        return self.view.grab().toImage().pixelColor(self.at(x, y) * self.view.devicePixelRatioF()).getRgb()[:3]

    def _front(self):
        """The window that has the keyboard. With no window manager, nothing else hands it back after a dialog."""
        front = self.dialog or self.window
        if QApplication.focusWindow() is not front.windowHandle():
            front.activateWindow()
            self.until(lambda: QApplication.focusWindow() is front.windowHandle())
        return front.windowHandle()

    def _event(self, target, at, button, keys=PLAIN):
        self._front()
        QApplication.processEvents()
        widget = self.find(target) if isinstance(target, str) else target
        assert widget.isVisible(), f"{widget.objectName()} is out of sight"
        position = widget.mapTo(widget.window(), widget.rect().center() if at is None else at)
        return widget.window().windowHandle(), button, keys, position
