"""The strip above the image: the options of the tool in hand, and how to use it."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QFrame, QHBoxLayout, QRadioButton, QSizePolicy, QWidget

from cvel_app.ui.commands import Commands
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import ElidedLabel, NumberBox, button, check_box, label, silently
from cvel_app.workspace.display.viewing import Tool, is_ct
from cvel_app.workspace.editing.brush import SIZES

_OUTLINING = "Click 3 or more points round its edge. Outline a few slices, and those between follow."


class ToolOptions(QFrame):
    """It keeps its height from tool to tool, so that the image does not jump."""

    done_typing = Signal()

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self._shown: object = None
        self.setObjectName("tool_options")
        self._hint = ElidedLabel("tool_hint")
        self._parts = self._pointing_options() | self._brush_options() | self._lasso_options() | self._piece_options()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 2, 8, 2)
        for part in self._parts:
            layout.addWidget(part)
        layout.addWidget(self._hint, 1)
        self.setFixedHeight(self.sizeHint().height())
        session.view_changed.connect(self._follow)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.height())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.done_typing.emit()
        super().keyPressEvent(event)

    def _pointing_options(self) -> dict[QWidget, tuple[Tool, ...]]:
        self._pointing = {
            Tool.SEED: QRadioButton("Grow from a click"),
            Tool.LANDMARK: QRadioButton("Outline with landmarks"),
        }
        group = QButtonGroup(self)
        for tool, option in self._pointing.items():
            option.setObjectName(f"point_by_{tool}")
            option.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            option.clicked.connect(lambda _=False, tool=tool: self._session.look(tool=tool))
            group.addButton(option)
        return dict.fromkeys(self._pointing.values(), tuple(self._pointing))

    def _brush_options(self) -> dict[QWidget, tuple[Tool, ...]]:
        session = self._session
        self._size = NumberBox("brush_size", SIZES[0], SIZES[-1], 1)
        self._size.setToolTip("The brush's diameter. [ and ] change it too.")
        self._size.valueChanged.connect(session.set_brush_size)
        self._keeps = check_box("brush_keeps_range", "Only from")
        self._keeps.setToolTip("Change only the pixels whose values lie in this range.")
        self._keeps.clicked.connect(lambda keeps: session.look(brush_keeps_range=keeps))
        self._low, self._high = (NumberBox(name, -1e6, 1e6, 3) for name in ("brush_low", "brush_high"))
        self._low.valueChanged.connect(lambda low: session.look(brush_range=(low, max(low, self._high.value()))))
        self._high.valueChanged.connect(lambda high: session.look(brush_range=(min(high, self._low.value()), high)))
        self._length_unit, self._value_unit = label(name="brush_unit"), label()
        for box in (self._size, self._low, self._high):
            box.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            box.setFixedWidth(self.fontMetrics().horizontalAdvance("-8888") + 28)
        parts = label("Size"), self._size, self._length_unit, self._keeps, self._low, label("to"), self._high
        return dict.fromkeys((*parts, self._value_unit), (Tool.BRUSH, Tool.ERASER))

    def _lasso_options(self) -> dict[QWidget, tuple[Tool, ...]]:
        self._lasso = {False: QRadioButton("Cut"), True: QRadioButton("Add")}
        for adds, option in self._lasso.items():
            option.setObjectName(f"lasso_{option.text().lower()}")
            option.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            option.clicked.connect(lambda _=False, adds=adds: self._session.look(lasso_adds=adds))
        return dict.fromkeys(self._lasso.values(), (Tool.LASSO,))

    def _piece_options(self) -> dict[QWidget, tuple[Tool, ...]]:
        self._in_3d = check_box("pieces_in_3d", "Through all slices")
        self._in_3d.setToolTip("Take all that is joined to it in 3-D. A click in any other view always does.")
        self._in_3d.clicked.connect(lambda in_3d: self._session.look(pieces_in_3d=in_3d))
        largest = button(self._commands["keep_largest"])
        largest.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        return {self._in_3d: (Tool.REMOVE, Tool.FILL), largest: (Tool.REMOVE,)}

    def _follow(self) -> None:
        session, viewing = self._session, self._session.viewing
        if not session.is_open:
            return
        units = "mm " if session.scan.spacing else "px ", "HU " if is_ct(session.scan) else "grey "
        state = (
            viewing.tool,
            session.brush,
            viewing.brush_range,
            viewing.lasso_adds,
            viewing.pieces_in_3d,
            units,
            session.work.target,
        )
        if state == self._shown:  # or a result that lands would wipe what is being typed
            return
        self._shown = state
        for part, tools in self._parts.items():
            part.setVisible(viewing.tool in tools and (session.structure.is_part or Tool.SEED not in tools))
        self._pointing[Tool.SEED if viewing.tool is Tool.SEED else Tool.LANDMARK].setChecked(True)
        outlining = viewing.tool is Tool.LANDMARK and session.work.target == "lesion"
        self._hint.show_text(_OUTLINING if outlining else self._commands.tip(f"tool_{viewing.tool}"))
        self._length_unit.setText(units[0])
        self._value_unit.setText(units[1])
        self._keeps.setChecked(viewing.brush_keeps_range)
        self._lasso[viewing.lasso_adds].setChecked(True)
        self._in_3d.setChecked(viewing.pieces_in_3d)
        with silently(self._size, self._low, self._high):
            self._size.setValue(session.brush.size)
            for box, value in zip((self._low, self._high), viewing.brush_range, strict=True):
                box.setValue(value)
                box.setEnabled(viewing.brush_keeps_range)
