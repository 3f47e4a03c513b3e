"""The cohort's list below the image, with the open scan's place in it, its verdict and its comment."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QTableView, QVBoxLayout, QWidget

from cvel_app.cohort.listing import Column, Entry
from cvel_app.cohort.receipt import EXCLUDED
from cvel_app.cohort.summary import OK
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.cohort import CohortReview
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, label, named, plain_tip, row

Role, Align = Qt.ItemDataRole, Qt.AlignmentFlag
Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_WIDEST = 190  # pixels of a column, so that one long name leaves room for the figures
_LONGEST_COMMENT = 1000  # characters


class CohortPanel(QWidget):
    done_typing = Signal()

    def __init__(self, session: Session, commands: Commands, review: CohortReview) -> None:
        super().__init__()
        self._session, self._review, self._model = session, review, _Model(self)
        self._shown: object = None
        self.setObjectName("cohort_panel")
        self._progress = label(name="cohort_progress")
        self._comment = named(QLineEdit(placeholderText="Comment", maxLength=_LONGEST_COMMENT), "cohort_comment")
        self._comment.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._comment.textEdited.connect(review.comment)
        self._comment.returnPressed.connect(self.done_typing)
        buttons = [button(commands[name]) for name in ("accept", "exclude", "show_cohort")]
        for each in buttons:
            each.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._table = self._make_table()
        self._bar = row(self._progress, *buttons[:2], self._comment, buttons[2])
        self._bar.setContentsMargins(8, 3, 8, 3)
        self._bar.setSpacing(6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(self._bar)
        layout.addWidget(self._table, 1)
        self.hide()
        review.changed.connect(self._fill)
        session.view_changed.connect(self._follow_view)

    def _make_table(self) -> QTableView:
        table = named(QTableView(showGrid=False, wordWrap=False), "cohort_list")
        table.setAccessibleName("The cohort's scans")
        table.setModel(self._model)
        table.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # arrows still change the slice, and J goes through the list
        table.setSelectionMode(QTableView.SelectionMode.NoSelection)
        table.setMinimumHeight(60)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = table.horizontalHeader()
        header.setStretchLastSection(True)
        header.setResizeContentsPrecision(30)  # rows: measuring a thousand would take a tenth of a second
        header.setSortIndicatorShown(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._sort)
        table.clicked.connect(lambda index: self._review.go_to(index.row()))
        return table

    def _sort(self, section: int, order: Qt.SortOrder) -> None:
        if section >= 0:
            column = self._model.columns[section]
            self._review.sort(column, descending=order == Qt.SortOrder.DescendingOrder)
            self._table.scrollToTop()

    def _follow_view(self) -> None:
        viewing = self._session.viewing
        if self._shown != (viewing.show_text, viewing.show_cohort):
            self._fill()

    def _fill(self) -> None:
        listing, viewing, model = self._review.listing, self._session.viewing, self._model
        self._shown = viewing.show_text, viewing.show_cohort
        self.setVisible(listing is not None)
        if listing is None:
            self._table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            return
        before, review = model.current, self._review.review
        model.show(listing.entries, listing.columns, listing.place_of(self._review.folder), viewing.show_text)
        for section in range(len(model.columns) - 1):
            wanted = max(
                self._table.sizeHintForColumn(section), self._table.horizontalHeader().sectionSizeHint(section)
            )
            self._table.setColumnWidth(section, min(wanted + 6, _WIDEST))
        self._table.setVisible(viewing.show_cohort)
        self.setMaximumHeight(self.window().maximumHeight() if viewing.show_cohort else self._bar.sizeHint().height())
        if model.current is not None and model.current != before:
            self._table.scrollTo(model.index(model.current, 0), QTableView.ScrollHint.PositionAtCenter)
        self._progress.setText(listing.progress_text(self._review.folder))
        self._comment.setEnabled(review is not None and viewing.show_text)
        if (comment := review.comment if review and viewing.show_text else "") != self._comment.text():
            self._comment.setText(comment)


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.entries: list[Entry] = []
        self.columns: list[Column] = []
        self.current: int | None = None
        self._patient_text = True

    def show(self, entries: list[Entry], columns: list[Column], current: int | None, patient_text: bool) -> None:
        same_size = (len(entries), columns) == (len(self.entries), self.columns)
        if not same_size:
            self.beginResetModel()
        self.entries, self.columns, self.current, self._patient_text = list(entries), columns, current, patient_text
        if same_size:  # a reset would scroll the list back
            self.dataChanged.emit(self.index(0, 0), self.index(len(entries) - 1, len(columns) - 1))
        else:
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        if role == Role.InitialSortOrderRole:
            return (Qt.SortOrder.DescendingOrder if column.is_number else Qt.SortOrder.AscendingOrder).value
        return {Role.DisplayRole: column.title, Role.TextAlignmentRole: _alignment(column)}.get(Role(role))

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        entry, column = self.entries[index.row()], self.columns[index.column()]
        match role:
            case Role.DisplayRole:
                return self._text(entry, column)
            case Role.ToolTipRole if column.private:
                return plain_tip(self._text(entry, column))
            case Role.TextAlignmentRole:
                return _alignment(column)
            case Role.BackgroundRole if index.row() == self.current:
                return QColor(theme.CHOSEN)
            case Role.ForegroundRole if entry.row.status != OK or entry.row.review.state == EXCLUDED:
                return QColor(theme.DIM if entry.row.status == OK else theme.ORANGE)
        return None

    def _text(self, entry: Entry, column: Column) -> str:
        if self._patient_text or not column.private:
            return column.text(entry)
        return f"Scan {entry.number}" * (column is self.columns[0])


def _alignment(column: Column) -> Qt.AlignmentFlag:
    return (Align.AlignRight if column.is_number else Align.AlignLeft) | Align.AlignVCenter
