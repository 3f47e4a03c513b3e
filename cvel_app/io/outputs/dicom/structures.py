"""Write a mask or a label map as a DICOM RT Structure Set, with contours on the scan's own slices."""

from collections.abc import Iterator

from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

from cvel_app.core.arrays import Floats
from cvel_app.core.labels import Segment
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.outputs.dicom.derived import Derivation, clean, coded, item, new_uid, now
from cvel_app.io.outputs.segments import codes_of
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.polygons import outlines

_STUDY_CLASS = "1.2.840.10008.3.1.2.3.1"  # Detached Study Management: retired, but what planning systems expect here


def write_structures(volume: Volume, draft: Draft) -> list[str]:
    derivation = Derivation.of(volume)
    structures, segments = _structure_set(derivation), volume.segments.items()
    structures.StructureSetROISequence = [_roi(*segment, structures.FrameOfReferenceUID) for segment in segments]
    structures.RTROIObservationsSequence = [_observation(*segment) for segment in segments]
    structures.ROIContourSequence = [_roi_contour(label, volume, derivation, draft) for label in volume.segments]
    structures.file_meta = FileMetaDataset()
    structures.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian  # explicit VR ends a contour at 64 KiB
    structures.save_as(draft.path, enforce_file_format=True)
    if derivation.references:
        return derivation.notes()
    return [*derivation.notes(), f"{draft.name} names no DICOM images, which most planning systems need."]


def _structure_set(derivation: Derivation) -> Dataset:
    structures = derivation.context()
    structures.SOPClassUID, structures.Modality = uid.RTStructureSetStorage, "RTSTRUCT"
    structures.SOPInstanceUID, structures.InstanceNumber = new_uid(), 1
    structures.SeriesInstanceUID, structures.SeriesNumber = new_uid(), derivation.series_number + 2000
    structures.SeriesDescription = structures.StructureSetName = derivation.description
    structures.Manufacturer = structures.ManufacturerModelName = structures.StructureSetLabel = MAKER
    structures.SoftwareVersions, structures.OperatorsName, structures.ApprovalStatus = VERSION, "", "UNAPPROVED"
    structures.StructureSetDate, structures.StructureSetTime = now()
    frame = item(FrameOfReferenceUID=structures.FrameOfReferenceUID)
    if derivation.references:
        series = item(SeriesInstanceUID=derivation.source_series, ContourImageSequence=derivation.references)
        study = item(ReferencedSOPClassUID=_STUDY_CLASS, ReferencedSOPInstanceUID=structures.StudyInstanceUID)
        study.RTReferencedSeriesSequence = [series]
        frame.RTReferencedStudySequence = [study]
    structures.ReferencedFrameOfReferenceSequence = [frame]
    return structures


def _roi(label: int, segment: Segment, frame: str) -> Dataset:
    return item(
        ROINumber=label,
        ROIName=clean(segment.name, 64) or "mask",
        ReferencedFrameOfReferenceUID=frame,
        ROIGenerationAlgorithm="SEMIAUTOMATIC",
    )


def _observation(label: int, segment: Segment) -> Dataset:
    category, kind = codes_of(segment.kind)
    return item(
        ObservationNumber=label,
        ReferencedROINumber=label,
        RTROIInterpretedType="ORGAN" if segment.kind == "brain" else "",
        ROIInterpreter="",
        SegmentedPropertyCategoryCodeSequence=coded(category),
        RTROIIdentificationCodeSequence=coded(kind),
    )


def _roi_contour(label: int, volume: Volume, derivation: Derivation, draft: Draft) -> Dataset:
    roi = item(ReferencedROINumber=label, ROIDisplayColor=list(volume.segments[label].colour))
    if contours := list(_contours(label, volume, derivation, draft)):
        roi.ContourSequence = contours
    return roi


def _contours(label: int, volume: Volume, derivation: Derivation, draft: Draft) -> Iterator[Dataset]:
    assert volume.geometry is not None
    count, place = len(volume.values), list(volume.segments).index(label)
    for index, plane in enumerate(volume.values):
        for polygon in outlines(plane == label):
            contour = item(ContourGeometricType="CLOSED_PLANAR", NumberOfContourPoints=len(polygon))
            if derivation.references:
                contour.ContourImageSequence = [derivation.references[index]]
            # As bytes, since pydicom would make an object of each number. Implicit VR does not write the VR.
            contour.add_new("ContourData", "OB", _decimal_string(volume.geometry.to_patient(index, polygon)))
            yield contour
        draft.step(place * count + index + 1, len(volume.segments) * count)


def _decimal_string(positions: Floats) -> bytes:
    text = "\\".join(f"{coordinate:.9g}" for coordinate in (positions.round(4) + 0.0).ravel().tolist())
    return (text + " " * (len(text) % 2)).encode()
