"""The words and marks around the image: sides, scale, values and measurements."""

import math
from collections.abc import Mapping

from cvel_app.core.geometry import TOWARDS
from cvel_app.core.scan import Scan
from cvel_app.core.words import counted
from cvel_app.reports.figures import value_unit
from cvel_app.segmentation.measure import Measurements, slab_widths
from cvel_app.segmentation.pointing import FEWEST_IN_AN_OUTLINE
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.results import Summary
from cvel_app.workspace.editing.work import Work


def probe_text(scan: Scan, index: int, x: float, y: float) -> str:
    """The value and the position under the cursor; empty off the image."""
    column, row = math.floor(x + 0.5), math.floor(y + 0.5)
    if not (0 <= row < scan.shape[1] and 0 <= column < scan.shape[2]):
        return ""
    stored = scan.pixels[index, row, column : column + 1]
    value = f"{stored[0]:.5g} {value_unit(scan)}"
    if scan.rescale is not None and scan.rescale.note:
        value = f"{scan.rescale.to_hounsfield(stored)[0]:.0f} HU ({stored[0]:.5g} in the file)"
    text = f"{value}   x {column}, y {row}"
    if scan.geometry is None:
        return text
    position = scan.geometry.to_patient(index, (column, row))[0]
    parts = (f"{TOWARDS[axis][int(along >= 0)]} {abs(along):.1f}" for axis, along in enumerate(position))
    return f"{text}\n{', '.join(parts)} mm"


def volume_text(measured: Measurements) -> str:
    if measured.volume_ml is not None:
        return f"{measured.volume_ml:,.1f} mL"
    return f"{measured.pixels.sum():,} pixels"


def area_text(measured: Measurements, index: int) -> str:
    if measured.areas_mm2 is not None:
        return f"{measured.areas_mm2[index] / 100:,.2f} cm²"
    return f"{measured.pixels[index]:,} pixels"


def amount_text(scan: Scan, pixels: Mapping[int, int]) -> str:
    """For so many pixels on each of some slices: an area if it is one slice, else a volume."""
    widths, total = slab_widths(scan), sum(pixels.values())
    where = f" on {counted(len(pixels), 'slice')}" * (len(pixels) > 1)
    if scan.spacing is None or (where and widths is None):
        return counted(total, "pixel") + where
    pixel_mm2 = scan.spacing[0] * scan.spacing[1]
    if widths is None or not where:
        return f"{total * pixel_mm2 / 100:,.2f} cm²"
    return f"{sum(count * widths[index] for index, count in pixels.items()) * pixel_mm2 / 1000:,.2f} mL{where}"


def pointing_advice(work: Work, index: int) -> str:
    """What a lesion still needs, before it can be found on this slice."""
    if work.target != "lesion" or work.seeds or work.recipe.opened:
        return ""
    if 0 < (placed := len(work.landmarks.on(index))) < FEWEST_IN_AN_OUTLINE:
        return f"An outline needs {FEWEST_IN_AN_OUTLINE} landmarks on a slice, and this one has {placed}."
    return "" if work.landmarks or work.strokes else "Click inside the lesion, or outline it with landmarks."


def slice_note(work: Work, index: int) -> str:
    """What, beside the image, has shaped this slice's mask."""
    if advice := pointing_advice(work, index):
        return advice
    outcome, missed = work.outcomes.get(index), len(work.missed_on(index))
    notes = (
        index in work.recipe.opened and "Mask opened from a file.",
        outcome is not None and len(outcome.carried) > 0 and "Follows the corrections on both sides (rings).",
        missed > 0 and f"{counted(missed, 'landmark')} missed (crosses).",
        index in work.strokes and "Touched up by hand.",
    )
    return " ".join(note for note in notes if note)


def export_cautions(document: Document, slices: int, summary: Summary | None) -> list[str]:
    """What the user should know before the masks leave the window."""
    cautions = []
    for key, each in document.structures.items():
        work, result = each.work, summary.final.get(key) if summary else None
        if key != MAIN and each.target != "lesion" and not work.is_begun:
            continue
        blank = len(set(work.reach(slices)) - work.masked - work.pending)
        flagged = len({flag.slice for flag in work.unreviewed(result.flags if result else ())})
        is_empty = each.target == "lesion" and not work.pending and result and not result.measurements.pixels.any()
        found = (
            blank > 0 and f"Not segmented, and so empty in the export: {blank} of {slices} slices.",
            flagged > 0 and f"Flagged, and not yet reviewed: {counted(flagged, 'slice')}.",
            is_empty and "It is empty.",
        )
        several = any(other.work.is_begun for other in document if other.is_part) or key != MAIN
        cautions += [f"{each.title}: " * several + caution for caution in found if isinstance(caution, str)]
    return cautions
