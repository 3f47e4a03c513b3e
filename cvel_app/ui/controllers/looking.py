"""The View menu."""

from functools import partial

from cvel_app.ui.commands import Command, unless
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import PRESETS, full_range

_PAGE = 10


def moving_commands(session: Session) -> list[Command]:
    def move(steps: int) -> None:
        session.go_to(session.index + steps)

    def flagged() -> list[int]:
        return [flag.slice for flag in session.summary.flags] if session.summary else []

    def next_flagged() -> None:
        session.go_to(next((index for index in flagged() if index > session.index), flagged()[0]))
        flags = session.summary.flags if session.summary else ()
        session.said.emit(" ".join(flag.message for flag in flags if flag.slice == session.index))

    series = [session.needs_scan, unless(lambda: session.scan.shape[0] > 1, "The scan has only this slice.")]
    return [
        Command("next_slice", "&Next Slice", partial(move, 1), keys=["Down", "Right"], needs=series),
        Command("previous_slice", "&Previous Slice", partial(move, -1), keys=["Up", "Left"], needs=series),
        Command("next_page", "Ten Slices On", partial(move, _PAGE), keys=["PgDown"], needs=series),
        Command("previous_page", "Ten Slices Back", partial(move, -_PAGE), keys=["PgUp"], needs=series),
        Command("first_slice", "First Slice", lambda: session.go_to(0), keys=["Home"], needs=series),
        Command("last_slice", "Last Slice", lambda: move(session.scan.shape[0]), keys=["End"], needs=series),
        Command(
            "next_flagged",
            "Next F&lagged Slice",
            next_flagged,
            "Go to the next slice that deserves a look.",
            ["N"],
            "flag",
            "Next flagged",
            [session.needs_scan, unless(flagged, "No slice is flagged.")],
        ),
    ]


def level_commands(session: Session) -> list[Command]:
    in_hu = [session.needs_scan, unless(lambda: session.scan.hounsfield, "This image is not in Hounsfield units.")]
    presets = [
        Command(
            f"levels_{key}",
            f"{name} ({levels.width:g}/{levels.level:g})",
            partial(session.look, levels=levels),
            keys=[str(key)],
            needs=in_hu,
        )
        for key, (name, levels) in enumerate(PRESETS.items(), 1)
    ]

    def show_all() -> None:
        session.look(levels=full_range(session.scan.pixels[session.index]))

    return [*presets, Command("levels_0", "Full Range", show_all, keys=["0"], needs=[session.needs_scan])]


def showing_commands(session: Session) -> list[Command]:
    def toggle(field: str, text: str, tip: str, key: str, icon: str = "") -> Command:
        def shown() -> bool:
            return bool(getattr(session.viewing, field))

        series = unless(lambda: field != "show_planes" or session.scan.shape[0] > 1, "The scan has only this slice.")
        needs = [session.needs_scan, series]
        return Command(field, text, lambda: session.look(**{field: not shown()}), tip, [key], icon, "", needs, shown)

    return [
        toggle("show_mask", "&Mask", "Show or hide the mask, to see what lies under it.", "M", "mask"),
        toggle("show_text", "Patient and Series &Text", "Show or hide it, on the image and in the title.", "T"),
        toggle("show_planes", "&Coronal and Sagittal Views", "Show or hide the cuts across the slices.", "X", "planes"),
        toggle("show_plots", "Pl&ots and Timeline", "Show or hide how the solver reached this contour.", "P", "plots"),
    ]
