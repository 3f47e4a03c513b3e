"""A result in words."""

from collections.abc import Iterator, Sequence

from cvel_app.core.words import by_remark, counted, named_slices
from cvel_app.io.scans.series import some_of
from cvel_app.reports.figures import part_figures, volume_note
from cvel_app.reports.study import is_automatic
from cvel_app.segmentation.result import Flag, Result

_MOST_MISSED_NAMED = 10


def size_of(result: Result, name: str) -> str:
    """The mask's size in the best unit that the scan allows, and its mean value."""
    measured = result.measurements
    filled = int((measured.pixels > 0).sum())
    if measured.volume_ml is not None and len(result.slices) != 1:
        size = f"{measured.volume_ml:.1f} mL"
    elif measured.areas_mm2 is not None and filled <= 1:
        size = f"{measured.areas_mm2.sum():.1f} mm2"
    else:
        size = f"{measured.pixels.sum()} pixels"
    mean = "" if measured.mean is None else f", mean {measured.mean:.1f}{' HU' if result.scan.hounsfield else ''}"
    return f"{name}: {size} on {filled} of {counted(len(result.mask), 'slice')}{mean}"


def volumes_of(result: Result) -> Iterator[str]:
    """Brain, CSF, the cavity and its other parts, with what must be said beside them; nothing if they are unknown."""
    if (volumes := result.volumes) is not None:
        # A head in which nothing was outlined is not said to have no lesion.
        parts = {
            name: ml for name, ml in part_figures(volumes).items() if ml is not None and (ml or name != "lesion_ml")
        }
        yield (
            f"{'Part of the head' if volumes.partial else 'Volumes'}: brain {volumes.brain_ml:.1f} mL, "
            f"CSF {volumes.csf_ml:.1f} mL, intracranial {volumes.intracranial_ml:.1f} mL, "
            f"brain fraction {volumes.brain_fraction:.3f}"
        ) + "".join(f", {name.removesuffix('_ml')} {ml:.1f} mL" for name, ml in parts.items())
        yield volume_note(volumes)


def warnings_about(result: Result) -> Iterator[str]:
    """All that deserves a look: flags, landmarks that were missed or had no slice to act on, an empty mask."""
    for message, slices in by_remark((flag.message, flag.slice) for flag in result.flags).items():
        yield f"Check {slices}: {message}{_places([flag for flag in result.flags if flag.message == message])}"
    missed = result.missed
    for point in missed[:_MOST_MISSED_NAMED]:
        yield f"Missed the landmark at ({point.x:g}, {point.y:g}) on slice {point.slice + 1}: {point.reason}"
    if len(missed) > _MOST_MISSED_NAMED:
        yield f"Missed {len(missed) - _MOST_MISSED_NAMED:,} more landmarks. --report names them all."
    if outside := set(result.landmarks) - set(result.slices):
        yield f"There are landmarks on {named_slices(outside)}, which --slices leaves out."
    if not (result.mask.any() or is_automatic(str(result.settings.target))):
        yield "The mask is empty."


def _places(flags: Sequence[Flag]) -> str:
    places = [
        f"({flag.at[0]:.0f}, {flag.at[1]:.0f})" + f" on slice {flag.slice + 1}" * (len(flags) > 1)
        for flag in flags
        if flag.at is not None
    ]
    return f" Look at {some_of(places)}." if places else ""
