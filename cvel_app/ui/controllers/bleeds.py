"""The separate bleeds: going to one, and giving a false one back to the brain."""

import numpy as np

from cvel_app.segmentation.separate_bleeds import Bleed
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.session import Session
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.editing.parts import without_bleed


def bleed_commands(session: Session) -> list[Command]:
    def give_back() -> None:
        bleed = chosen_bleed(session)
        assert bleed is not None
        flags = session.summaries.final[MAIN].flags if session.summaries else ()
        changed = without_bleed(session.scan, session.document, listed_bleeds(session), bleed, flags)
        session.change("Give Back to the Brain", changed)
        session.said.emit(f"Gave {bleed.text} back to the brain.")

    def go_on() -> None:
        bleeds, chosen = listed_bleeds(session), chosen_bleed(session)
        show_bleed(session, bleeds[0 if chosen is None else (bleeds.index(chosen) + 1) % len(bleeds)])

    some = [
        session.needs_scan,
        unless(lambda: listed_bleeds(session), "No bleed is listed. Small or old ones are missed."),
    ]
    return [
        Command("next_bleed", "Go to the Next &Bleed", go_on, keys=["Shift+B"], needs=some),
        Command(
            "not_blood",
            "&Give This Bleed Back to the Brain",
            give_back,
            "It is no blood: count all of it as brain again.",
            short="Not blood",
            needs=[*some, unless(lambda: chosen_bleed(session), "Choose a bleed in the list first.")],
        ),
    ]


def listed_bleeds(session: Session) -> list[Bleed]:
    """None while they are a moment behind the work."""
    tissue = session.tissue
    return tissue.bleeds if tissue and tissue.document.has_masks_of(session.document) else []


def chosen_bleed(session: Session) -> Bleed | None:
    """The one under the crosshair."""
    column, row = np.clip(np.rint(session.viewing.crosshair).astype(int), 0, np.array(session.scan.shape[:0:-1]) - 1)
    here = (bleed for bleed in listed_bleeds(session) if session.index in bleed.planes)
    return next((bleed for bleed in here if bleed.planes[session.index].unpacked()[row, column]), None)


def show_bleed(session: Session, bleed: Bleed) -> None:
    session.go_to(bleed.slice)
    session.look(crosshair=bleed.at, pointed=True, show_mask=True)
    session.revealed.emit(*bleed.at)
