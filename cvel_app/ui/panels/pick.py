"""The controls for picking landmarks by intensity."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from cvel_app.core.words import counted
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.picking import Picking
from cvel_app.ui.panels.histogram import Histogram
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import NumberBox, button, check_box, form, label, row, silently
from cvel_app.workspace.editing.intensity import Bounds


class PickPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, picking: Picking) -> None:
        super().__init__()
        self._session, self._picking = session, picking
        self._low, self._high = (NumberBox(name, -1e9, 1e9, 4) for name in ("pick_low", "pick_high"))
        self._has_high = check_box("pick_has_high", "Up to")
        self._every = check_box("pick_every_pixel", "Every pixel, not just the rim")
        self._every.setToolTip("As in the paper. The rim alone usually gives the better contour.")
        self._hint = label(role="hint", wrap=True)
        self._count = label(name="pick_count", wrap=True)
        controls = form(
            ("From", self._low),
            (self._has_high, self._high),
            ("Region", row(button(commands["tool_region"]), button(commands["clear_region"]))),
        )
        layout = QVBoxLayout(self)
        layout.addWidget(self._hint)
        layout.addWidget(Histogram(session, picking))
        layout.addLayout(controls)
        for widget in (
            self._every,
            self._count,
            button(commands["pick_slice"], "primary"),
            button(commands["pick_all"]),
        ):
            layout.addWidget(widget)
        layout.addStretch()
        for signal in (self._low.valueChanged, self._high.valueChanged, self._has_high.toggled, self._every.toggled):
            signal.connect(self._read)
        picking.changed.connect(self._show_bounds)
        session.view_changed.connect(self._show_count)

    def _read(self) -> None:
        low = self._low.value()
        high = max(self._high.value(), low) if self._has_high.isChecked() else None
        self._picking.set_bounds(Bounds(low, high, self._every.isChecked()))

    def _show_bounds(self) -> None:
        low, high, every_pixel = self._picking.bounds
        with silently(self._low, self._high, self._has_high, self._every):
            self._low.setValue(low)
            self._high.setValue(self._picking.span[1] if high is None else high)
            self._high.setEnabled(high is not None)
            self._has_high.setChecked(high is not None)
            self._every.setChecked(every_pixel)

    def _show_count(self) -> None:
        session, preview = self._session, self._session.viewing.preview
        if not (session.is_open and self._picking.active):
            return
        within = ", within the skull" if session.document.in_head else ""
        self._hint.setText(f"Landmarks go on the rim of the pixels between the bounds{within}.")
        if preview is None:
            self._count.setText(self._picking.problem or "…")
        else:
            self._count.setText(
                f"{counted(int(preview.pixels.sum()), 'pixel')}, {counted(len(preview.points), 'landmark')}"
            )
