"""A mask as ordinary DICOM images of 0 and 255, for viewers that cannot show a SEG and for pictures."""

from collections.abc import Iterator

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

from cvel_app.core.arrays import LabelMap
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.grid import depth_of
from cvel_app.io.outputs.dicom.derived import Derivation, decimals, new_uid, now
from cvel_app.io.outputs.formats import slice_name
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.scans.dicom.files import text

_PATIENT_POSITIONS = ("HFS", "HFP", "HFDR", "HFDL", "FFS", "FFP", "FFDR", "FFDL")


def write_images(volume: Volume, draft: Draft) -> list[str]:
    derivation, count = Derivation.of(volume), len(volume.values)
    for index, image in enumerate(mask_images(derivation, volume.values)):
        image.save_as(draft.path / slice_name(index, count, ".dcm"), enforce_file_format=True)
        draft.step(index + 1, count)
    return derivation.notes()


def mask_images(derivation: Derivation, mask: LabelMap) -> Iterator[Dataset]:
    """CT images for a CT with a geometry, since many viewers stack only those; else Secondary Captures."""
    common, geometry = _series(derivation, mask.shape), derivation.geometry
    for index, plane in enumerate(mask):
        image = Dataset(dict(common.items()))
        image.SOPInstanceUID, image.InstanceNumber = new_uid(), index + 1
        if geometry is not None:
            image.ImagePositionPatient = decimals(geometry.origins[index])
        if derivation.references and derivation.on_source_grid:
            image.SourceImageSequence = [derivation.references[index]]
        vr, dtype = ("OB", "u1") if common.BitsAllocated == 8 else ("OW", "<u2")
        image.add_new("PixelData", vr, (plane * np.array(255, dtype)).tobytes())
        image.file_meta = FileMetaDataset()
        image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        yield image


def _series(derivation: Derivation, shape: tuple[int, ...]) -> Dataset:
    common, geometry = derivation.context(), derivation.geometry
    common.SeriesInstanceUID, common.SeriesNumber = new_uid(), derivation.series_number + 1000
    common.SeriesDescription = common.DerivationDescription = derivation.description
    common.Manufacturer, common.SoftwareVersions = MAKER, VERSION
    common.ContentDate, common.ContentTime = now()
    common.Laterality = ""
    common.LossyImageCompression = "01" if derivation.lossy else "00"
    common.SamplesPerPixel, common.PhotometricInterpretation, common.PixelRepresentation = 1, "MONOCHROME2", 0
    common.Rows, common.Columns = shape[1:]
    common.WindowCenter, common.WindowWidth = 128, 256
    if geometry is not None:
        common.ImageOrientationPatient = decimals([*geometry.x_direction, *geometry.y_direction])
        common.SliceThickness = decimals([depth_of(geometry)])[0]
    if spacing := (derivation.scan.spacing if geometry is None else geometry.spacing):
        common.PixelSpacing = decimals(spacing)
    if geometry is not None and derivation.scan.hounsfield:
        _make_ct(common, derivation.source)
    else:
        _make_capture(common)
    return common


def _make_ct(common: Dataset, source: Dataset) -> None:
    common.SOPClassUID, common.Modality, common.ImageType = uid.CTImageStorage, "CT", ["DERIVED", "SECONDARY", "AXIAL"]
    common.BitsAllocated, common.BitsStored, common.HighBit = 16, 16, 15
    common.RescaleSlope, common.RescaleIntercept, common.RescaleType = 1, 0, "US"  # unspecified: these are not HU
    common.KVP = common.AcquisitionNumber = None
    position = text(source, "PatientPosition")
    common.PatientPosition = position if position in _PATIENT_POSITIONS else ""


def _make_capture(common: Dataset) -> None:
    common.SOPClassUID, common.Modality = uid.SecondaryCaptureImageStorage, "OT"
    common.ImageType, common.ConversionType, common.PatientOrientation = ["DERIVED", "SECONDARY"], "WSD", ""
    common.BitsAllocated, common.BitsStored, common.HighBit = 8, 8, 7
