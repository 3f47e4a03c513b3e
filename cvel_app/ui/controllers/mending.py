"""Corrections of whole pieces and whole slices. Each is one undo step, and is kept as strokes."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.core.words import counted
from cvel_app.imaging.reformat import upward_step
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.jobs import Request
from cvel_app.ui.session import Session
from cvel_app.workspace.display.captions import amount_text
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing import edits, pieces


class Mending(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._lane = session, session.jobs.lane()
        session.scan_changed.connect(self._lane.cancel)
        session.piece_clicked.connect(self._click)

    def commands(self) -> list[Command]:
        session = self._session
        return [
            Command(
                "keep_largest",
                "&Keep Only the Largest Piece",
                partial(self._mend, "Keep Largest Piece", pieces.all_but_largest, erase=True),
                "Remove every piece that is not joined to it in 3-D.",
                ["Shift+G"],
                short="Keep only the largest",
                needs=[session.needs_scan, self._needs_mask],
            ),
            self._clearing("clear_above", 1, "Above", "After", "Ctrl+Shift+Up"),
            self._clearing("clear_below", -1, "Below", "Before", "Ctrl+Shift+Down"),
        ]

    def _needs_mask(self) -> str | None:
        work = self._session.work
        return "Wait until the run has ended." if work.pending else None if work.masked else "Segment the scan first."

    def _clearing(self, name: str, way: int, anatomical: str, plain: str, key: str) -> Command:
        """Where the scan does not say which way is up, the command goes by the slices' numbers."""
        session = self._session

        def slices() -> range:
            if way * (upward_step(session.scan) or 1) > 0:
                return range(session.index + 1, session.scan.shape[0])
            return range(session.index)

        def title() -> str:
            return f"Clear All Slices {plain if session.is_open and not upward_step(session.scan) else anatomical}"

        def clear() -> None:
            cleared = slices()
            session.edit(title(), edits.clear_slices(session.work, cleared, session.scan.shape[1:]))
            session.said.emit(f"Cleared {counted(len(cleared), 'slice')}: {cleared.start + 1} to {cleared.stop}.")

        needs = [session.needs_scan, unless(slices, "There is no slice beyond this one.")]
        tip = "Empty the mask on them. This slice stays as it is."
        return Command(name, title(), clear, tip, [key], needs=needs, retitle=lambda: f"{title()} This One")

    def _click(self, parcel: list[pieces.Click]) -> None:
        session, click = self._session, parcel[0]
        if reason := self._needs_mask():
            session.refuse(reason)
        elif session.viewing.tool is Tool.FILL:
            self._mend("Fill Hole", partial(pieces.hole_at, click=click), erase=False)
        else:
            self._mend("Remove Piece", partial(pieces.piece_at, click=click), erase=True)

    def _mend(self, name: str, find: Callable[[Scan, pieces.Planes], pieces.Change], *, erase: bool) -> None:
        session = self._session
        scan, document, work = session.scan, session.document, session.work

        def plane(index: int) -> Mask | None:
            """Pieces are those on show, which a lesion may have cut off. What a lesion took is no hole."""
            return document.masks_on(index)[document.chosen] if erase else work.mask_on(index)

        def apply(change: pieces.Change) -> None:
            if session.work is not work:
                session.refuse(f"{name} was not done: the mask changed meanwhile.")
                return
            session.edit(name, edits.paint(work, change.covered, erase=erase))
            session.look(show_mask=True)
            session.said.emit(f"{'Removed' if erase else 'Filled'} {amount_text(scan, change.pixels)}.")

        self._lane.submit(
            Request(lambda _: find(scan, plane), apply, lambda error: session.refuse(str(error)), title=name)
        )
