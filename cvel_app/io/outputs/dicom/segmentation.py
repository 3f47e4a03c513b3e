"""Write a mask or a label map as a binary DICOM Segmentation, with one frame for every slice and segment."""

from collections.abc import Sequence

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.tag import Tag

from cvel_app.core.arrays import LabelMap
from cvel_app.core.geometry import Geometry
from cvel_app.core.labels import Segment
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.grid import depth_of, irregularity
from cvel_app.io.outputs.dicom.derived import Derivation, clean, coded, decimals, item, new_uid, now
from cvel_app.io.outputs.dicom.images import mask_images
from cvel_app.io.outputs.segments import cielab_of, codes_of
from cvel_app.io.outputs.volume import Draft, Volume

_ALGORITHM_FAMILY = ("123104", "DCM", "Morphological Operations")
_SOURCE_IMAGE = ("121322", "DCM", "Source image for image processing operation")
_SEGMENTATION = ("113076", "DCM", "Segmentation")
# What the frames are indexed by, and the functional group that holds it.
_DIMENSIONS = {
    "ReferencedSegmentNumber": "SegmentIdentificationSequence",
    "ImagePositionPatient": "PlanePositionSequence",
}


def write_segmentation(volume: Volume, draft: Draft) -> list[str]:
    """A lone picture has no position for a SEG, and becomes a Secondary Capture."""
    derivation, geometry = Derivation.of(volume), volume.geometry
    if geometry is None:
        next(mask_images(derivation, volume.values)).save_as(draft.path, enforce_file_format=True)
        return derivation.notes()
    _segmentation(volume, derivation, geometry).save_as(draft.path, enforce_file_format=True)
    if not (why := irregularity(geometry)):
        return derivation.notes()
    return [
        *derivation.notes(),
        f"The slices are {why}. The SEG follows them exactly, but 3D Slicer cannot read such a one: "
        "for that, export it on a regular grid (--regular-grid).",
    ]


def _segmentation(volume: Volume, derivation: Derivation, geometry: Geometry) -> Dataset:
    """The Segmentation IOD of PS3.3, A.51. Each segment's frames run from the last slice to the first."""
    numbers = {label: number for number, label in enumerate(volume.segments, 1)}  # the standard allows no gap
    frames = [(label, index) for label in volume.segments for index in reversed(range(len(volume.values)))]
    seg = _series(derivation)
    seg.SegmentSequence = [_segment(numbers[label], segment) for label, segment in volume.segments.items()]
    seg.SharedFunctionalGroupsSequence = [_plane(geometry)]
    seg.PerFrameFunctionalGroupsSequence = [_frame(derivation, geometry, numbers[label], i) for label, i in frames]
    seg.DimensionOrganizationSequence, seg.DimensionIndexSequence = _dimensions()
    if derivation.references:
        seg.SourceImageSequence = _instances(derivation.references)
        seg.ReferencedSeriesSequence = [
            item(
                SeriesInstanceUID=derivation.source_series, ReferencedInstanceSequence=_instances(derivation.references)
            )
        ]
    seg.NumberOfFrames, seg.Rows, seg.Columns = len(frames), *volume.values.shape[1:]
    seg.add_new("PixelData", "OB", _packed(volume.values, frames))
    seg.file_meta = FileMetaDataset()
    seg.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return seg


def _series(derivation: Derivation) -> Dataset:
    seg = derivation.context()
    seg.SOPClassUID, seg.Modality, seg.ImageType = uid.SegmentationStorage, "SEG", ["DERIVED", "PRIMARY"]
    seg.SOPInstanceUID, seg.InstanceNumber = new_uid(), 1
    seg.SeriesInstanceUID, seg.SeriesNumber = new_uid(), derivation.series_number
    seg.SeriesDescription, seg.ContentDescription, seg.ContentCreatorName = derivation.description, "", ""
    seg.Manufacturer = seg.ManufacturerModelName = seg.ContentLabel = MAKER
    seg.SoftwareVersions, seg.DeviceSerialNumber = VERSION, "0"
    seg.ContentDate, seg.ContentTime = seg.InstanceCreationDate, seg.InstanceCreationTime = now()
    seg.SegmentationType, seg.SegmentsOverlap = "BINARY", "NO"
    seg.SamplesPerPixel, seg.PhotometricInterpretation, seg.PresentationLUTShape = 1, "MONOCHROME2", "IDENTITY"
    seg.BitsAllocated, seg.BitsStored, seg.HighBit, seg.PixelRepresentation = 1, 1, 0, 0
    seg.LossyImageCompression = "01" if derivation.lossy else "00"
    return seg


def _segment(number: int, segment: Segment) -> Dataset:
    category, kind = codes_of(segment.kind)
    algorithm = item(
        AlgorithmFamilyCodeSequence=coded(_ALGORITHM_FAMILY), AlgorithmName=MAKER, AlgorithmVersion=VERSION
    )
    return item(
        SegmentNumber=number,
        SegmentLabel=clean(segment.name, 64) or "mask",
        SegmentedPropertyCategoryCodeSequence=coded(category),
        SegmentedPropertyTypeCodeSequence=coded(kind),
        SegmentAlgorithmType="SEMIAUTOMATIC",
        SegmentAlgorithmName=MAKER,
        SegmentationAlgorithmIdentificationSequence=[algorithm],
        RecommendedDisplayCIELabValue=cielab_of(segment.colour),
    )


def _plane(geometry: Geometry) -> Dataset:
    """The functional groups that all frames share."""
    measures = item(PixelSpacing=decimals(geometry.spacing), SliceThickness=decimals([depth_of(geometry)])[0])
    if not irregularity(geometry):
        measures.SpacingBetweenSlices = measures.SliceThickness
    orientation = item(ImageOrientationPatient=decimals([*geometry.x_direction, *geometry.y_direction]))
    return item(PixelMeasuresSequence=[measures], PlaneOrientationSequence=[orientation])


def _frame(derivation: Derivation, geometry: Geometry, number: int, index: int) -> Dataset:
    frame = item(
        FrameContentSequence=[item(DimensionIndexValues=[number, len(geometry.origins) - index])],
        PlanePositionSequence=[item(ImagePositionPatient=decimals(geometry.origins[index]))],
        SegmentIdentificationSequence=[item(ReferencedSegmentNumber=number)],
    )
    if derivation.references and derivation.on_source_grid:
        source = item(SpatialLocationsPreserved="YES", PurposeOfReferenceCodeSequence=coded(_SOURCE_IMAGE))
        source.update(derivation.references[index])
        frame.DerivationImageSequence = [
            item(SourceImageSequence=[source], DerivationCodeSequence=coded(_SEGMENTATION))
        ]
    return frame


def _dimensions() -> tuple[list[Dataset], list[Dataset]]:
    organisation = new_uid()
    indices = [
        item(DimensionOrganizationUID=organisation, DimensionIndexPointer=Tag(index), FunctionalGroupPointer=Tag(group))
        for index, group in _DIMENSIONS.items()
    ]
    return [item(DimensionOrganizationUID=organisation)], indices


def _packed(labels: LabelMap, frames: Sequence[tuple[int, int]]) -> bytes:
    """Frames follow each other with no padding. Eight of them always end on a whole byte, whatever their size."""
    eights = ([labels[index] == label for label, index in frames[at : at + 8]] for at in range(0, len(frames), 8))
    return b"".join(np.packbits(eight, bitorder="little").tobytes() for eight in eights)


def _instances(references: list[Dataset]) -> list[Dataset]:
    """Each file once, without frame numbers."""
    files = {reference.ReferencedSOPInstanceUID: reference for reference in references}
    return [reference["ReferencedSOPClassUID":"ReferencedFrameNumber"] for reference in files.values()]
