"""A stack of slices, with what is known about it."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Image
from cvel_app.core.background import fill_background, needs_background
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.inputs import checked_length, checked_spacing
from cvel_app.core.limits import check_proportions, check_size
from cvel_app.core.rescale import Rescale, find_rescale

CT_MODALITIES = ("CT", "OT", "SC", "")  # a secondary capture or a converted file may hold a CT too
_AIR_AT_MOST = -500  # no picture has grey values this low, and every CT of a head has air


@dataclass(frozen=True, eq=False)
class Scan:
    """One series or stack of pictures. Treat it as read-only: it is shared between threads."""

    pixels: Image = field(repr=False)  # (slices, rows, columns): HU for CT, else grey values
    hounsfield: bool = False
    spacing: tuple[float, float] | None = None  # mm between rows, then columns; known without a geometry if typed
    geometry: Geometry | None = field(default=None, repr=False)
    slice_gap: float | None = None  # mm, typed by the user for a stack with no geometry
    notes: tuple[str, ...] = ()  # what the user should be told about how it was read
    breaks: tuple[int, ...] = ()  # slices are missing between index i and i + 1
    path: Path | None = field(default=None, repr=False)  # what was opened; it can hold a patient's name
    series: int | None = None  # its number in the list of series at that path, from 1
    files: tuple[Path, ...] = field(default=(), repr=False)  # every source file, so that none is overwritten
    headers: tuple[Any, ...] = field(default=(), repr=False)  # one pydicom Dataset a slice, without pixels
    volume_header: Any = field(default=None, repr=False)  # of a NIfTI, NRRD or MetaImage file, whose grid outputs keep
    unit: str = ""  # what the file says its values are in, where that is not HU: MGML for an iodine map, say
    # `dataclasses.replace` hands this on, and so need not read the same pixels again.
    _checked: Image | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        pixels = self.pixels
        if not (isinstance(pixels, np.ndarray) and pixels.ndim == 3 and pixels.dtype == np.float32):
            raise InputError("A scan's pixels must be a float32 array of (slices, rows, columns).")
        check_size(*pixels.shape)
        settle = partial(object.__setattr__, self)
        if self.spacing is not None:
            settle("spacing", checked_spacing(self.spacing))
            check_proportions(self.shape[1:], self.spacing)
        if self.slice_gap is not None:
            settle("slice_gap", checked_length(self.slice_gap))
        if pixels is not self._checked and needs_background(pixels):
            settle("pixels", pixels.copy())  # the array is the caller's
            settle("notes", (*self.notes, *fill_background(self.pixels)))
        settle("_checked", self.pixels)

    @classmethod
    def of(cls, given: "Scan | ArrayLike") -> "Scan":
        return given if isinstance(given, Scan) else cls.from_array(given)

    @classmethod
    def from_array(cls, array: ArrayLike) -> "Scan":
        """Wrap a 2-D or 3-D array. It counts as HU if it holds values as low as air's."""
        try:
            values = np.asarray(array)
        except ValueError as error:
            raise InputError("The image is not a rectangular array.") from error
        if values.dtype.kind not in "biuf":
            raise InputError(f"Expected a scan or an array of real numbers, not {type(array).__name__}.")
        if values.ndim not in (2, 3):
            raise InputError(f"The image must have 2 or 3 dimensions, not {values.ndim}.")
        stack = values[None] if values.ndim == 2 else values
        check_size(*stack.shape)
        with np.errstate(over="ignore"):
            pixels = np.ascontiguousarray(stack, np.float32)
        lowest, highest = pixels.min(), pixels.max()
        if not (np.isfinite(lowest) and np.isfinite(highest)):
            raise InputError("The image holds values that are not finite (NaN or infinity).")
        return cls(pixels, hounsfield=bool(lowest <= _AIR_AT_MOST))

    @property
    def shape(self) -> tuple[int, int, int]:
        slices, rows, columns = self.pixels.shape
        return slices, rows, columns

    @property
    def modality(self) -> str:
        """As the DICOM header has it, such as "CT" or "MR". Empty for other files."""
        return str(getattr(self.headers[0], "Modality", None) or "").strip().upper() if self.headers else ""

    @cached_property
    def rescale(self) -> Rescale | None:
        """The way from `pixels` to HU. None unless they are a CT's whole range: for a picture or an MRI, say."""
        is_ct = self.modality in CT_MODALITIES and not self.unit
        return find_rescale(self.pixels, self.hounsfield) if is_ct else None

    @property
    def value_notes(self) -> tuple[str, ...]:
        """What the user should be told if the values are a CT's, but not HU."""
        return (self.rescale.note,) if self.rescale is not None and self.rescale.note else ()

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the scan by its pixels: it survives moving and anonymising, and names nobody."""
        digest = hashlib.sha256(repr(self.shape).encode())
        for image in self.pixels:
            digest.update(np.ascontiguousarray(image, "<f4").data)
        return digest.hexdigest()
