"""The list of landmarks. A click on one goes to it."""

from bisect import bisect_right
from itertools import accumulate
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableView, QVBoxLayout, QWidget

from cvel_app.core.landmarks import Landmarks
from cvel_app.core.words import counted
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, label, plain_tip, row
from cvel_app.workspace.editing.work import Work

Cell = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_COLUMNS = ("Slice", "x", "y", "Note")
_ROOT = QModelIndex()


class LandmarkTable(QAbstractTableModel):
    """Rows are made only as they come into sight, so the number of landmarks does not matter."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._work: Work | None = None
        self._landmarks = Landmarks()
        self._slices: list[int] = []
        self._firsts = [0]  # each slice's first row, then the number of rows

    def show(self, work: Work | None) -> None:
        landmarks = Landmarks() if work is None else work.landmarks
        firsts = [0, *accumulate(map(len, landmarks.values()))]
        resized = firsts[-1] != self._firsts[-1]
        if resized:
            self.beginResetModel()
        self._work, self._landmarks, self._slices, self._firsts = work, landmarks, list(landmarks), firsts
        if resized:
            self.endResetModel()

    def landmark_at(self, row: int) -> tuple[int, int]:
        """Its slice, and its number there."""
        place = bisect_right(self._firsts, row) - 1
        return self._slices[place], row - self._firsts[place]

    def row_of(self, index: int, number: int) -> int:
        return self._firsts[self._slices.index(index)] + number

    def rowCount(self, parent: Cell = _ROOT) -> int:
        return 0 if parent.isValid() else self._firsts[-1]

    def columnCount(self, parent: Cell = _ROOT) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return _COLUMNS[section] if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.ForegroundRole, Role.ToolTipRole) or self._work is None:
            return None
        index, number = self.landmark_at(cell.row())
        reason = self._work.missed_on(index).get(number)
        if role == Role.ForegroundRole:
            return QColor(theme.FLAG) if reason else None
        if role == Role.ToolTipRole:
            return reason and plain_tip(reason)
        x, y = self._landmarks[index][number]
        note = " ".join(filter(None, (reason and "missed", self._landmarks.labels_on(index)[number])))
        return (str(index + 1), f"{x:.1f}", f"{y:.1f}", note)[cell.column()]


class LandmarkPanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._following = False
        self._model = LandmarkTable(self)
        self._table = self._make_table()
        self._count = label(role="hint", name="landmark_count", wrap=True)
        self._reason = label(role="warning", name="missed_reason", wrap=True)
        layout = QVBoxLayout(self)
        layout.addWidget(self._count)
        layout.addWidget(self._table, 1)
        layout.addWidget(self._reason)
        layout.addLayout(row(*(button(commands[name]) for name in ("delete", "clear_slice", "clear_all"))))
        layout.addLayout(row(button(commands["load_landmarks"]), button(commands["save_landmarks"])))
        for signal in (session.work_changed, session.view_changed):
            signal.connect(self._follow)

    def _make_table(self) -> QTableView:
        table = QTableView()
        table.setObjectName("landmark_table")
        table.setModel(self._model)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTabKeyNavigation(False)
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("8888.8") + 10)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        table.selectionModel().selectionChanged.connect(self._jump)
        return table

    def _jump(self) -> None:
        rows = self._table.selectionModel().selectedRows()
        if rows and not self._following:
            session, (index, number) = self._session, self._model.landmark_at(rows[0].row())
            x, y = session.work.landmarks[index][number].tolist()
            session.go_to(index)
            session.look(selection=frozenset({number}), crosshair=(x, y))
            session.revealed.emit(x, y)

    def _follow(self) -> None:
        session = self._session
        work = session.work if session.is_open else None
        self._following = True
        self._model.show(work)
        self._table.viewport().update()
        selection = session.viewing.selection
        if len(selection) == 1:
            self._table.selectRow(self._model.row_of(session.index, *selection))
        else:
            self._table.clearSelection()
        self._following = False
        if work is not None:
            self._describe(work)

    def _describe(self, work: Work) -> None:
        index, selection = self._session.index, self._session.viewing.selection
        if work.landmarks:
            here = f"{counted(work.landmarks.count, 'landmark')}, {len(work.landmarks.on(index)):,} on this slice"
            self._count.setText(here + (f", {len(selection):,} selected" if selection else ""))
        else:
            self._count.setText(
                "Where the contour is wrong, take the Landmark tool (L) and click where it should pass."
            )
        missed = work.missed_on(index)
        chosen = next((missed[number] for number in selection if number in missed), None)
        self._reason.setText(f"Missed: {chosen or next(iter(missed.values()))}" if missed else "")
        self._reason.setVisible(bool(missed))
