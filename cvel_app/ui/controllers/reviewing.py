"""Going through the flags, and marking them as reviewed."""

from collections.abc import Sequence

from cvel_app.core.words import counted
from cvel_app.reports.figures import WHAT_IS_CHECKED
from cvel_app.segmentation.result import Flag
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.session import Session
from cvel_app.workspace.editing import edits


def review_commands(session: Session) -> list[Command]:
    needs_checks = unless(lambda: session.flags or session.work.solved, "Nothing has been checked yet. Segment first.")

    def here() -> list[Flag]:
        return [flag for flag in session.flags if flag.slice == session.index]

    def go_on() -> None:
        flags = session.work.unreviewed(session.flags) or session.flags
        show_flag(session, next((flag for flag in flags if flag.slice > session.index), flags[0]))

    def toggle() -> None:
        flags = here()
        reviewed = bool(session.work.unreviewed(flags))
        mark(session, flags, reviewed)
        if reviewed and session.work.unreviewed(session.flags):
            go_on()

    return [
        Command(
            "next_flagged",
            "Next F&lagged Slice",
            go_on,
            "Go to the next slice that deserves a look.",
            ["N"],
            "flag",
            "Next flagged",
            [
                session.needs_scan,
                needs_checks,
                unless(lambda: session.flags, f"No slice is flagged. {WHAT_IS_CHECKED}"),
            ],
        ),
        Command(
            "mark_reviewed",
            "Mark This Slice as Re&viewed",
            toggle,
            "Tick off this slice's flags, and go to the next that is left.",
            ["K"],
            short="Reviewed",
            needs=[session.needs_scan, needs_checks, unless(here, "This slice is not flagged.")],
            checked=lambda: bool(here()) and not session.work.unreviewed(here()),
        ),
    ]


def show_flag(session: Session, flag: Flag) -> None:
    session.go_to(flag.slice)
    session.look(show_mask=True)
    if flag.at is not None:
        session.look(crosshair=tuple(flag.at))
        session.revealed.emit(*flag.at)
    session.said.emit(f"Slice {flag.slice + 1}: {flag.message}")


def mark(session: Session, flags: Sequence[Flag], reviewed: bool) -> None:
    session.edit("Mark as Reviewed" if reviewed else "Unmark", edits.set_reviewed(session.work, flags, reviewed))
    left = len({flag.slice for flag in session.work.unreviewed(session.flags)})
    session.said.emit(f"{counted(left, 'slice')} left to review." if left else "Every flagged slice is reviewed.")
