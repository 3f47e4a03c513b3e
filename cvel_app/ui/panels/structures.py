"""The list of structures: it shows their figures, and chooses the one that is being edited."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from cvel_app.core.labels import Colour
from cvel_app.core.resources import resource_path
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import MAIN_TARGETS
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, command_choice, icon_button, plain_tip, row, silently
from cvel_app.workspace.display.figures import Row, structure_rows

_MOST_ROWS = 6  # in sight; more would leave the flags no room on a small screen
_SWATCH = 12  # pixels
_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
_STYLE = f"""
QTreeWidget::item {{ padding: 2px 1px; }}
QTreeWidget::indicator {{ width: 12px; height: 12px; border: 1px solid {theme.DIM}; border-radius: 3px; }}
QTreeWidget::indicator:checked {{ image: url("@tick"); }}
"""
_EDITED = "Click to edit it, and double-click to rename it. The box shows or hides it."
_DERIVED = "It follows from the other structures."


class StructurePanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        target = command_choice("target", [commands[f"target_{name}"] for name in MAIN_TARGETS])
        target.setAccessibleName("Target")
        target.setToolTip("The target: what Segment finds.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 6, 9, 0)
        layout.addWidget(StructureList(session, commands))
        layout.addLayout(row(target, button(commands["add_lesion"]), icon_button(commands["delete_lesion"])))


class StructureList(QTreeWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self._rows: list[Row] = []
        self.setObjectName("structure_list")
        self.setAccessibleName("Structures")
        self.setColumnCount(3)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAutoScroll(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # arrows still change the slice, and Y goes through the list
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)  # or showing a structure would choose it
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setStyleSheet(_STYLE.replace("@tick", resource_path("icons/tick.svg").as_posix()))
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self._ticked = False
        self.itemChanged.connect(self._tick)
        self.itemClicked.connect(self._click)
        self.itemDoubleClicked.connect(self._rename)
        self.customContextMenuRequested.connect(self._offer)
        for signal in (session.work_changed, session.summary_changed, session.tissue_changed, session.view_changed):
            signal.connect(self._follow)

    def _key(self, item: QTreeWidgetItem) -> int | str:
        return self._rows[self.indexOfTopLevelItem(item)].key

    def _tick(self, item: QTreeWidgetItem) -> None:
        key, shown, self._ticked = self._key(item), item.checkState(0) == _TICKED, True
        if isinstance(key, int):
            self._session.show_structure(key, shown)
        else:
            self._session.look(show_csf=shown)

    def _click(self, item: QTreeWidgetItem) -> None:
        ticked, self._ticked = self._ticked, False
        if isinstance(key := self._key(item), int) and not ticked:
            self._session.choose(key)

    def _rename(self, item: QTreeWidgetItem) -> None:
        if self._key(item) == self._session.document.chosen:
            self._commands["rename"].trigger()

    def _offer(self, at: QPoint) -> None:
        if (item := self.itemAt(at)) is not None and isinstance(key := self._key(item), int):
            self._session.choose(key)
            self._commands.refresh()
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addActions([self._commands[name] for name in ("rename", "recolour", "delete_lesion")])
            menu.popup(self.viewport().mapToGlobal(at))

    def _follow(self) -> None:
        session = self._session
        if not session.is_open:
            return
        rows = structure_rows(session.scan, session.document, session.summaries, session.tissue)
        with silently(self):
            while self.topLevelItemCount() > len(rows):
                self.takeTopLevelItem(len(rows))
            for place, each in enumerate(rows):
                item = self.topLevelItem(place) or QTreeWidgetItem(self)
                if each not in self._rows[place : place + 1]:
                    _write(item, each)
                self._mark(item, each)
        self._rows = rows
        self.setFixedHeight(min(len(rows), _MOST_ROWS) * self.sizeHintForRow(0) + 2 * self.frameWidth())

    def _mark(self, item: QTreeWidgetItem, row: Row) -> None:
        document = self._session.document
        shown = self._session.viewing.show_csf if row.key == "csf" else row.key not in document.hidden
        state = None if row.colour is None else _TICKED if shown else _UNTICKED
        item.setData(0, Qt.ItemDataRole.CheckStateRole, state)
        if item.font(0).bold() != (chosen := row.key == document.chosen):
            font = item.font(0)
            font.setBold(chosen)
            item.setFont(0, font)
            for column in range(self.columnCount()):
                item.setBackground(column, QColor(theme.CHOSEN if chosen else theme.BASE))
            if chosen:
                self.scrollToItem(item)


def _write(item: QTreeWidgetItem, row: Row) -> None:
    is_edited = isinstance(row.key, int)
    tip = f"{row.title}: volume and mean value. {_EDITED if is_edited else _DERIVED}"
    for column, text in enumerate((row.title + " ⚠" * row.flagged, row.volume, row.mean)):
        item.setText(column, text)
        item.setToolTip(column, plain_tip(tip + " It has flags to review." * row.flagged))
        item.setForeground(column, QColor(theme.TEXT if is_edited else theme.DIM))
        if column:
            item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    item.setIcon(0, QIcon() if row.colour is None else _swatch(row.colour))


def _swatch(colour: Colour) -> QIcon:
    picture = QPixmap(_SWATCH, _SWATCH)
    picture.fill(QColor(*colour))
    return QIcon(picture)
