"""From stored pixel values to HU or grey values."""

import re

import numpy as np
from pydicom.dataset import Dataset
from pydicom.pixels import apply_color_lut, apply_modality_lut

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.background import AIR
from cvel_app.core.errors import InputError
from cvel_app.io.scans.dicom.decode import Stored
from cvel_app.io.scans.dicom.files import number, text, value
from cvel_app.io.scans.series import grey_of

UNSPECIFIED = "US"  # scanners put this on ordinary CT too

_HU = re.compile(r"H\.?U\.?|hound?sfield[ _]?(units?)?", re.IGNORECASE)
_TISSUE = (-900, 3000)  # HU; a padding value in this range is shared with real pixels


def other_unit(header: Dataset) -> str:
    """The unit that the header states for its values, such as MGML or Z_EFF, unless that is HU."""
    table = (value(header, "ModalityLUTSequence") or [Dataset()])[0]
    unit = text(table, "ModalityLUTType") or text(header, "RescaleType")
    return "" if _HU.fullmatch(unit) else "".join(filter(str.isprintable, unit)).upper()


def is_hounsfield(header: Dataset) -> bool:
    """Whether the header says how to get HU. A screenshot or a dose page of a CT does not."""
    modality, sop_class = text(header, "Modality"), getattr(value(header, "SOPClassUID"), "name", "")
    if modality != "CT" and not (modality in ("", "OT") and "CT Image" in sop_class):
        return False
    if other_unit(header) not in ("", UNSPECIFIED):
        return False
    if not (text(header, "PhotometricInterpretation") or "MONOCHROME").startswith("MONOCHROME"):
        return False
    rescale = [number(header, keyword) or 0 for keyword in ("RescaleSlope", "RescaleIntercept")]
    reaches_air = value(header, "PixelRepresentation") == 1 or min(rescale) < 0
    return reaches_air or "ModalityLUTSequence" in header or "BitsStored" not in header


def real_values(stored: Stored, header: Dataset, hounsfield: bool) -> Image:
    photometric = text(header, "PhotometricInterpretation")
    if photometric == "PALETTE COLOR":
        stored = apply_color_lut(stored, header)
    if stored.ndim == 3:
        return grey_of(stored)
    padding = _padding(stored, header)
    # MONOCHROME1 only says how to show values: HU stay HU. Grey values are what is shown.
    if photometric == "MONOCHROME1" and not hounsfield:
        stored = _inverted(stored, header)
    image = _rescaled(stored, header)
    if not np.isfinite(image).all():
        raise InputError("it holds values that are not finite")
    if padding is not None and not padding.all():
        if hounsfield and _TISSUE[0] < image[padding][0] < _TISSUE[1]:
            padding = _reaching_the_sides(padding)
        image[padding] = AIR if hounsfield else image[~padding].min()
    elif padding is not None and hounsfield:
        image[:] = AIR
    return np.maximum(image, AIR, out=image) if hounsfield else image


def _rescaled(stored: Stored, header: Dataset) -> Image:
    if value(header, "ModalityLUTSequence"):
        return np.asarray(apply_modality_lut(stored, header), np.float32)
    slope, intercept = number(header, "RescaleSlope"), number(header, "RescaleIntercept")
    given = [keyword for keyword in ("RescaleSlope", "RescaleIntercept") if text(header, keyword)]
    if slope == 0 or any(number(header, keyword) is None for keyword in given):
        raise InputError("its rescale slope or intercept is not a usable number")
    image = stored.astype(np.float32)
    if slope not in (None, 1):
        image *= slope
    if intercept:
        image += intercept
    return image


def _inverted(stored: Stored, header: Dataset) -> Stored:
    if stored.dtype.kind != "u":
        return -1.0 - stored
    return 2.0 ** (header.get("BitsStored") or header.BitsAllocated) - 1 - stored


def _padding(stored: Stored, header: Dataset) -> Mask | None:
    """The pixels outside the field of view, or None if there are none."""
    first = _as_stored(header, "PixelPaddingValue", stored)
    if first is None:
        return None
    last = _as_stored(header, "PixelPaddingRangeLimit", stored)
    padding = stored == first if last is None else (stored >= min(first, last)) & (stored <= max(first, last))
    return padding if padding.any() else None


def _as_stored(header: Dataset, keyword: str, stored: Stored) -> int | None:
    """A padding value in the pixels' own type: scanners write -2000 as 63536, and the reverse."""
    given = value(header, keyword)
    if isinstance(given, bytes):
        given = int.from_bytes(given[:2], "little")
    if not isinstance(given, int):
        return None
    span = 2 ** int(header.get("BitsStored") or header.BitsAllocated)
    if stored.dtype.kind == "u":
        return given % span if given < 0 else given
    if given >= 2**15:
        return given - 2**16
    return given - span if span // 2 <= given < span else given


def _reaching_the_sides(padding: Mask) -> Mask:
    from_left = np.logical_and.accumulate(padding, axis=1)
    return np.asarray(from_left | np.logical_and.accumulate(padding[:, ::-1], axis=1)[:, ::-1])
