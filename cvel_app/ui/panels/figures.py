"""The measurements that belong to no one structure, and the chosen one's area on the slice in view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QWidget

from cvel_app.imaging.reformat import true_to_scale
from cvel_app.segmentation.volumes import BLOOD_NOTE, blood_note
from cvel_app.ui.commands import Commands
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, label
from cvel_app.workspace.display import captions
from cvel_app.workspace.display.figures import current_volumes, head_figures

_HEAD = {"intracranial": "Intracranial", "fraction": "Brain fraction"}
_MASK = {"area": "This slice"}
_SHARES = "From each voxel's share of brain and CSF, so it differs a little from a count of whole voxels."


class Figures(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._values = {name: label(name=f"figure_{name}") for name in (*_HEAD, *_MASK)}
        self._blood = label(BLOOD_NOTE, "hint", name="blood_note", wrap=True)
        self._partial = label(role="warning", name="partial_note", wrap=True)
        self._note = label(role="hint", name="slice_note", wrap=True)
        self._spacing = button(commands["spacing"])
        self._table = QFormLayout(self)
        self._table.setContentsMargins(0, 0, 0, 0)
        self._table.setVerticalSpacing(2)
        for titles, below in ((_HEAD, (self._blood, self._partial)), (_MASK, (self._note, self._spacing))):
            for name, title in titles.items():
                self._values[name].setAlignment(Qt.AlignmentFlag.AlignRight)
                self._values[name].setToolTip(_SHARES if titles is _HEAD else "")
                self._table.addRow(title, self._values[name])
            for widget in below:
                self._table.addRow(widget)
        commands["spacing"].enabledChanged.connect(self._spacing.setVisible)
        self._spacing.hide()
        self._in_head = True
        for signal in (session.summary_changed, session.tissue_changed, session.work_changed, session.view_changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session = self._session
        if not session.is_open:
            return
        work, document, volumes = session.work, session.document, current_volumes(session.document, session.tissue)
        texts = head_figures(volumes) if volumes else {}
        if session.summary is not None and session.index in work.masked:
            texts["area"] = captions.area_text(session.summary.measurements, session.index)
        for name, value in self._values.items():
            value.setText(texts.get(name, "…" if document.pending else "–"))
        in_head = document.in_head and true_to_scale(session.scan)
        if in_head != self._in_head:
            self._in_head = in_head
            for name in _HEAD:
                self._table.setRowVisible(self._values[name], in_head)
        self._blood.setVisible(in_head or document.main.target == "brain")
        if not document.pending:  # else the list below would jump with each move of a landmark
            self._blood.setText(blood_note(volumes))
            self._partial.setText(volumes.partial if volumes else "")
        self._partial.setVisible(bool(self._partial.text()))
        self._note.setText(captions.slice_note(work, session.index) or " ")  # its line is kept, for the same reason
