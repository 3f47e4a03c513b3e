"""Write a mask or a label map as a binary DICOM Segmentation, with one frame for every slice and segment."""

import highdicom
from pydicom import uid
from pydicom.dataset import Dataset

from cvel_app.core.geometry import Geometry
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.grid import depth_of, irregularity
from cvel_app.io.outputs.dicom.derived import Derivation, clean, decimals, new_uid
from cvel_app.io.outputs.dicom.images import mask_images
from cvel_app.io.outputs.segments import codes_of, colour_of
from cvel_app.io.outputs.volume import Draft, Volume

_Code = highdicom.sr.CodedConcept
_ALGORITHM_FAMILY = ("123104", "DCM", "Morphological Operations")


def write_segmentation(volume: Volume, draft: Draft) -> list[str]:
    """A lone picture has no position for a SEG, and becomes a Secondary Capture."""
    derivation, geometry = Derivation.of(volume), volume.geometry
    if geometry is None:
        next(mask_images(derivation, volume.values)).save_as(draft.path, enforce_file_format=True)
        return derivation.notes(draft.name)
    _segmentation(volume, derivation, geometry).save_as(draft.path, enforce_file_format=True)
    if not (why := irregularity(geometry)):
        return derivation.notes(draft.name)
    return [
        *derivation.notes(draft.name),
        f"The slices are {why}. {draft.name} follows them exactly, but 3D Slicer cannot read such a SEG: "
        "for that, export it on a regular grid (--regular-grid).",
    ]


def _segmentation(volume: Volume, derivation: Derivation, geometry: Geometry) -> Dataset:
    slices = _stand_ins(derivation, geometry, volume.values.shape)
    segmentation = highdicom.seg.Segmentation(
        source_images=slices,
        pixel_array=volume.values,
        segmentation_type="BINARY",
        segment_descriptions=[_segment(*segment) for segment in volume.segments.items()],
        series_instance_uid=new_uid(),
        series_number=derivation.series_number,
        sop_instance_uid=new_uid(),
        instance_number=1,
        manufacturer=MAKER,
        manufacturer_model_name=MAKER,
        software_versions=VERSION,
        device_serial_number="0",
        content_label="CVEL",
        series_description=derivation.description,
        omit_empty_frames=False,
    )
    segmentation.update(derivation.context())
    segmentation.ContentCreatorName = ""
    measures = segmentation.SharedFunctionalGroupsSequence[0].PixelMeasuresSequence[0]
    measures.pop("SpacingBetweenSlices", None)
    if not irregularity(geometry):
        measures.SpacingBetweenSlices = measures.SliceThickness
    _refer_to_sources(segmentation, derivation, {image.SOPInstanceUID: index for index, image in enumerate(slices)})
    return segmentation


def _stand_ins(derivation: Derivation, geometry: Geometry, shape: tuple[int, ...]) -> list[Dataset]:
    """A complete, plain header for each slice, as highdicom demands. Real ones may be faulty, multi-frame or absent."""
    common = derivation.context()
    common.SOPClassUID, common.SeriesInstanceUID, common.Modality = uid.CTImageStorage, new_uid(), "CT"
    common.PatientName = common.ReferringPhysicianName = "^"  # highdicom's warnings would quote the real names
    common.Rows, common.Columns = shape[1:]
    common.ImageOrientationPatient = decimals([*geometry.x_direction, *geometry.y_direction])
    common.PixelSpacing = decimals(geometry.spacing)
    common.SliceThickness = decimals([depth_of(geometry)])[0]
    common.LossyImageCompression = "01" if derivation.lossy else "00"
    slices = [Dataset(dict(common.items())) for _ in geometry.origins]
    for image, origin in zip(slices, geometry.origins, strict=True):
        image.SOPInstanceUID, image.ImagePositionPatient = new_uid(), decimals(origin)
    return slices


def _segment(number: int, label: str) -> highdicom.seg.SegmentDescription:
    category, kind = codes_of(label)
    return highdicom.seg.SegmentDescription(
        segment_number=number,
        segment_label=clean(label, 64) or "mask",
        segmented_property_category=_Code(*category),
        segmented_property_type=_Code(*kind),
        algorithm_type="SEMIAUTOMATIC",
        algorithm_identification=highdicom.AlgorithmIdentificationSequence(MAKER, _Code(*_ALGORITHM_FAMILY), VERSION),
        display_color=highdicom.color.CIELabColor.from_rgb(*colour_of(number)),
    )


def _refer_to_sources(segmentation: Dataset, derivation: Derivation, indices: dict[str, int]) -> None:
    """Exchange each mention of a stand-in for the real slice, or drop it where there is none."""
    references = derivation.references
    for frame in segmentation.PerFrameFunctionalGroupsSequence:
        if references and derivation.on_source_grid:
            source = frame.DerivationImageSequence[0].SourceImageSequence[0]
            if source.ReferencedSOPInstanceUID in indices:  # the segments of a slice share this item
                source.update(references[indices[source.ReferencedSOPInstanceUID]])
        else:
            del frame.DerivationImageSequence
    del segmentation.SourceImageSequence, segmentation.ReferencedSeriesSequence
    if references:
        series = Dataset()
        series.SeriesInstanceUID = derivation.source_series
        series.ReferencedInstanceSequence = _instances(references)
        segmentation.ReferencedSeriesSequence = [series]
        segmentation.SourceImageSequence = _instances(references)


def _instances(references: list[Dataset]) -> list[Dataset]:
    """Each file once, without frame numbers."""
    files = {reference.ReferencedSOPInstanceUID: reference for reference in references}
    return [reference["ReferencedSOPClassUID":"ReferencedFrameNumber"] for reference in files.values()]
