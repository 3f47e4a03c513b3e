"""Reviewing a batch's results: their list, and each one's verdict and comment."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from cvel_app.cohort.keeping import amend_review
from cvel_app.cohort.listing import Column, Listing
from cvel_app.cohort.receipt import ACCEPTED, EXCLUDED, Review
from cvel_app.cohort.summary import Row, checked_rows, has_table, read_rows, write_rows
from cvel_app.core.errors import CvelError
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.opening import Opening
from cvel_app.ui.controllers.saving import Saving
from cvel_app.ui.jobs import Job, Request

_TYPING_MS = 600  # a comment is written once the typing pauses


class CohortReview(QObject):
    changed = Signal()

    def __init__(self, files: Files, saving: Saving, opening: Opening) -> None:
        super().__init__(files.session)
        self._files, self._saving, self._opening, self._session = files, saving, opening, files.session
        self.listing: Listing | None = None
        self._unwritten: dict[Path, dict[str, str]] = {}  # verdicts and comments, by the result's folder
        self._due = False  # whether the receipts and the table wait for the disk
        self._reading = self._session.jobs.lane()
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._typing.timeout.connect(self.write)
        self._session.scan_changed.connect(self._follow_scan)
        saving.kept.connect(self.write)
        files.lane.changed.connect(self._write_if_free)

    def commands(self) -> list[Command]:
        session = self._session
        listed = [session.needs_scan, unless(lambda: self.review is not None, "Open the results of a batch first.")]
        return [
            Command(
                "accept",
                "&Accept and Go to the Next",
                lambda: self._judge(ACCEPTED),
                "Keep this scan as it now is, with any corrections, and open the next in the list.",
                ["Return", "Enter"],
                short="Accept",
                needs=listed,
                repeats=False,
            ),
            Command(
                "exclude",
                "E&xclude and Go to the Next",
                lambda: self._judge(EXCLUDED),
                "Mark this scan as one to leave out of the study. Its figures stay in the table.",
                ["Shift+Return"],
                short="Exclude",
                needs=listed,
                repeats=False,
            ),
            Command(
                "unreview",
                "Take the &Verdict Back",
                lambda: self._amend(verdict=""),
                needs=[
                    *listed,
                    unless(lambda: self.review and self.review.verdict, "It is neither accepted nor excluded."),
                ],
            ),
            Command(
                "show_cohort",
                "&List of Scans",
                lambda: session.look(show_cohort=not session.viewing.show_cohort),
                "Show or hide the cohort's list.",
                ["Z"],
                short="List",
                needs=listed,
                checked=lambda: session.viewing.show_cohort,
            ),
        ]

    @property
    def folder(self) -> Path | None:
        """That of the open result."""
        return self._session.workspace.result if self._session.is_open else None

    @property
    def review(self) -> Review | None:
        place = self.listing.place_of(self.folder) if self.listing else None
        return None if self.listing is None or place is None else self.listing.entries[place].row.review

    def go_to(self, place: int) -> None:
        assert self.listing is not None
        row = self.listing.entries[place].row
        if not row.folder:
            self._session.refuse(f"This scan has no result. {row.outcome.error * self._session.viewing.show_text}")
        elif self.listing.output / row.folder != self.folder:
            self._opening.open(self.listing.output / row.folder)

    def sort(self, column: Column, *, descending: bool) -> None:
        assert self.listing is not None
        self.listing.sort(column, descending=descending)
        self._show(self.listing)

    def comment(self, text: str) -> None:
        self._note(comment=text)
        self._typing.start()

    def write(self) -> None:
        """Bring the receipts and the table up to date, as soon as the disk is free."""
        self._typing.stop()
        self._due = True
        self._write_if_free()

    def write_the_rest(self) -> None:
        if self._unwritten:
            self.write()

    def _judge(self, verdict: str) -> None:
        self._amend(verdict=verdict)
        self._saving.let_go(lambda: self._opening.step(1))

    def _amend(self, **changes: str) -> None:
        self._note(**changes)
        self.write()

    def _note(self, **changes: str) -> None:
        if self.listing is not None and self.folder is not None:
            self._unwritten[self.folder] = self._unwritten.get(self.folder, {}) | changes
            self.listing.amend(self.folder, **changes)
            self.changed.emit()

    def _write_if_free(self) -> None:
        if not self._due or self._files.lane.busy:
            return
        self._due, amendments = False, dict(self._unwritten)
        shown = {self.folder.parent} if self.folder and has_table(self.folder.parent) else set()

        def work(_: Job) -> dict[Path, tuple[list[Row], str]]:
            for folder, changes in amendments.items():
                amend_review(folder, **changes)
            tables = {output: read_rows(output) for output in shown | {folder.parent for folder in amendments}}
            return {output: (rows, write_rows(output, rows)) for output, rows in tables.items()}

        def done(tables: dict[Path, tuple[list[Row], str]]) -> None:
            self._unwritten = {key: own for key, own in self._unwritten.items() if amendments.get(key) is not own}
            for output, table in tables.items():
                self._take(output, *table)

        if shown or amendments:
            self._files.lane.submit(Request(work, done, self._failed))

    def _failed(self, error: CvelError) -> None:
        self._session.noticed.emit(f"The review is not written yet, and is tried again at the next step. {error}")

    def _follow_scan(self) -> None:
        self.write_the_rest()
        output = self.folder and self.folder.parent
        if output is None or not has_table(output):
            self._reading.cancel()
            self._show(None)
        elif self.listing is None or self.listing.output != output:
            self._show(None)
            self.read_again()
        else:
            self.write()  # opening it may have measured a replaced mask, and a running batch adds rows
            self.changed.emit()

    def read_again(self) -> None:
        if self.folder is not None and has_table(output := self.folder.parent):
            request = Request(lambda _: checked_rows(output), lambda table: self._take(output, *table), self._failed)
            self._reading.submit(request)

    def _take(self, output: Path, rows: list[Row], warning: str) -> None:
        if warning:
            self._session.noticed.emit(warning)
        if self.folder is not None and self.folder.parent == output:
            listing = Listing(output, rows, self.listing)
            for folder, changes in self._unwritten.items():
                listing.amend(folder, **changes)
            self._show(listing)

    def _show(self, listing: Listing | None) -> None:
        self.listing, self._opening.order = listing, listing.folders if listing else []
        self.changed.emit()
