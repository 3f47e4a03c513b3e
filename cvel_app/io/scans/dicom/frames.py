"""One slice of a DICOM file, the same whether the file holds one slice or many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Floats, Image
from cvel_app.io.scans.dicom.decode import stored_frames
from cvel_app.io.scans.dicom.files import DicomFile, number, numbers, text, value
from cvel_app.io.scans.dicom.values import is_hounsfield, real_values
from cvel_app.io.sources import reason

_GROUPS = ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence")
_MACROS = (
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelMeasuresSequence",
    "PixelValueTransformationSequence",
    "FrameContentSequence",
    "FrameVOILUTSequence",
    "CTImageFrameTypeSequence",
    "CTReconstructionSequence",
    "SegmentIdentificationSequence",
    "DerivationImageSequence",
)
_MOST_SKEW = 0.02  # of direction cosines from unit length and a right angle; rounding stays far below


@dataclass(frozen=True, eq=False)
class Plane:
    origin: Floats
    axes: Floats  # (2, 3): unit vectors along a row and down a column
    spacing: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Frame:
    file: DicomFile
    index: int
    header: Dataset  # flat; a frame of a multi-frame file has its number in ReferencedFrameNumber
    plane: Plane | None

    @property
    def name(self) -> str:
        return self.file.source.name + (f", frame {self.index + 1}" if self.file.shape[0] > 1 else "")

    @property
    def localiser(self) -> bool:
        kind = (text(self.header, "FrameType") or text(self.header, "ImageType")).upper()
        return any(word in kind for word in ("LOCALIZER", "SCOUT", "TOPOGRAM", "SURVIEW"))

    @property
    def instance(self) -> float | None:
        """Its place in the scanner's own count."""
        if self.file.shape[0] > 1:
            return number(self.header, "InStackPositionNumber")
        return number(self.header, "InstanceNumber")


def frames_of(file: DicomFile) -> list[Frame]:
    count = file.shape[0]
    if count == 1 and not any(group in file.header for group in _GROUPS):
        return [Frame(file, 0, file.header, _plane(file.header))]
    shared, each = (value(file.header, group) or () for group in _GROUPS)
    common = Dataset({element.tag: element for element in _elements(file.header) if element.keyword not in _GROUPS})
    if count > 1:
        common.pop("ImagePositionPatient", None)  # one position cannot be that of every frame
    _flatten(shared[:1], common)
    frames = []
    for index in range(count):
        header = Dataset(dict(common.items()))
        _flatten(each[index : index + 1], header)
        header.ReferencedFrameNumber = index + 1
        frames.append(Frame(file, index, header, _plane(header)))
    return frames


def spacing_of(header: Dataset) -> tuple[float, float] | None:
    spacing = numbers(header, "PixelSpacing", 2)
    return None if spacing is None or min(spacing) <= 0 else (spacing[0], spacing[1])


def images_of(frames: Sequence[Frame]) -> Iterator[Image | str]:
    """For frames of one file, in the file's order: each one's values, or why it cannot be read."""
    stored = stored_frames(frames[0].file, [frame.index for frame in frames])
    for frame in frames:
        try:
            found = next(stored, None)
            if found is None:
                yield f"{frame.name} cannot be read: the file is damaged before it."
            else:
                yield real_values(found, frame.header, is_hounsfield(frame.header))
        except Exception as error:  # each decoder has errors of its own
            yield f"{frame.name} cannot be read: {reason(error)}."


def _elements(header: Dataset) -> Iterator[DataElement]:
    """The public elements that parse."""
    for tag in list(header.keys()):
        try:
            if not tag.is_private:
                yield header[tag]
        except Exception:  # see `value`
            continue


def _flatten(groups: Sequence[Dataset], into: Dataset) -> None:
    for group in groups:
        for macro in _MACROS:
            for item in (value(group, macro) or ())[:1]:
                for element in _elements(item):
                    into.add(element)


def _plane(header: Dataset) -> Plane | None:
    origin, cosines = numbers(header, "ImagePositionPatient", 3), numbers(header, "ImageOrientationPatient", 6)
    spacing = spacing_of(header)
    if origin is None or cosines is None or spacing is None:
        return None
    axes = np.reshape(cosines, (2, 3))
    products = axes @ axes.T
    if np.abs(products - np.eye(2)).max() > _MOST_SKEW:
        return None
    return Plane(np.array(origin), axes / np.sqrt(products.diagonal())[:, None], spacing)
