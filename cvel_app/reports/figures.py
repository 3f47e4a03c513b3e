"""A result's figures, under the names that the report, the tables and a batch's summary share."""

import math

from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import Scan
from cvel_app.segmentation.measure import Measurements
from cvel_app.segmentation.volumes import Shares, Volumes, blood_note

VOLUMES = ("brain_ml", "csf_ml", "intracranial_ml", "brain_fraction")
_PARTS = Shares._fields[3:]  # the columns of `Volumes.parts_ml`
PART_VOLUMES = tuple(sorted(f"{part}_ml" for part in _PARTS))

# It stands wherever "nothing is flagged" does, which could be read as "normal".
WHAT_IS_CHECKED = (
    "The checks are of the outlines and, where it is looked for, of fresh blood. They cannot say that a scan is normal."
)

Figures = dict[str, float | None]


def slice_figures(measured: Measurements, index: int) -> Figures:
    return {
        "pixels": int(measured.pixels[index]),
        "area_mm2": None if measured.areas_mm2 is None else rounded(measured.areas_mm2[index]),
        "volume_ml": None if measured.volumes_ml is None else rounded(measured.volumes_ml[index]),
        "mean": rounded(measured.means[index]),
    }


def volume_figures(volumes: Volumes | None, index: int | None = None) -> Figures:
    """Of the slice at `index`, or of all."""
    if volumes is None:
        return dict.fromkeys(VOLUMES)
    brain, csf, cavity = volumes.slices_ml.sum(axis=0) if index is None else volumes.slices_ml[index]
    return dict(zip(VOLUMES, map(rounded, (brain, csf, cavity, brain / cavity if cavity else None)), strict=True))


def part_figures(volumes: Volumes | None, index: int | None = None) -> Figures:
    """Like `volume_figures`, for PART_VOLUMES. What was not looked for has no figure."""
    figures: Figures = dict.fromkeys(PART_VOLUMES)
    if volumes is not None:
        own = volumes.parts_ml.sum(axis=0) if index is None else volumes.parts_ml[index]
        sought = (getattr(volumes, f"{part}_ml") is not None for part in _PARTS)
        figures |= {f"{part}_ml": rounded(ml) for part, ml, known in zip(_PARTS, own, sought, strict=True) if known}
    return figures


def volume_note(volumes: Volumes | None) -> str:
    """What must be said beside the totals."""
    return "" if volumes is None else f"{volumes.partial} {blood_note(volumes)}".strip()


def rounded(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else round(float(value), 4)


def value_unit(scan: Scan) -> str:
    """Of the values as the file has them."""
    rescale = scan.rescale or Rescale()
    return "HU" if scan.hounsfield and (rescale.slope, rescale.intercept) == (1, 0) else "grey"
