"""Edits of the parts that every head has, for which the head's labels stand until they are first edited."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cvel_app.core.scan import Scan
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.separate_bleeds import Bleed
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document, Structure
from cvel_app.workspace.editing.pieces import with_margin
from cvel_app.workspace.editing.work import Work


def begun(document: Document, key: int, slices: int) -> Work:
    """A part's work, with masks of its own asked for if it has none yet."""
    work = document[key].work
    if work.masked | work.pending:
        return work
    return edits.segment(edits.set_settings(work, replace(document.main.settings, target=work.target)), range(slices))


def without_bleed(
    scan: Scan, document: Document, bleeds: Sequence[Bleed], false: Bleed, flags: Iterable[Flag]
) -> dict[int, Structure]:
    """The structures that change when one of the bleeds is given back to the brain. Its flags count as reviewed."""
    key, slices = document.key_of("blood"), sorted(false.planes)
    assert key is not None
    own = np.array([false.planes[index].unpacked() for index in slices])
    whole = np.array([np.any([b.planes[i].unpacked() for b in bleeds if i in b.planes], axis=0) for i in slices])
    covered = with_margin(scan, slices, own, whole).covered
    settled = [
        flag
        for flag in flags
        if flag.kind == "blood"
        and flag.at
        and flag.slice in covered
        and covered[flag.slice][round(flag.at[1]), round(flag.at[0])]
    ]
    blood = edits.set_reviewed(edits.paint(begun(document, key, len(scan.pixels)), covered, erase=True), settled, True)
    main = edits.set_reviewed(document.main, settled, True)
    return {key: document[key].with_work(blood), MAIN: document[MAIN].with_work(main)}
