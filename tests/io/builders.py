"""Small DICOM series with known pixels and positions, written by pydicom alone."""

import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import imagecodecs
import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.encaps import encapsulate

from cvel_app.io.outputs.content import mask_content
from cvel_app.io.outputs.export import Options, export, outputs_named

ROOT = Path(__file__).resolve().parents[2]
AXIAL = (1, 0, 0, 0, 1, 0)
TILTED = (1, 0, 0, 0, 0.9483237, -0.3173047)
POSES = [AXIAL, TILTED, (-1, 0, 0, 0, 1, 0), (0, 1, 0, 0, 0, -1)]
SPACING = (0.8, 0.5)
RAS = np.array([[-0.5, 0, 0, 31.5], [0, -0.8, 0, -12.25], [0, 0, 2.5, 40], [0, 0, 0, 1]])  # of `ct_series()`
ENCODERS = {
    uid.JPEG2000Lossless: lambda plane: imagecodecs.jpeg2k_encode(plane, codecformat="J2K", reversible=True),
    uid.JPEGLSLossless: lambda plane: imagecodecs.jpegls_encode(plane.view(np.uint16)),
    uid.JPEGLosslessSV1: lambda plane: imagecodecs.jpeg8_encode(plane.view(np.uint16), lossless=True, bitspersample=16),
}


def compress(image, planes, syntax):
    image.file_meta.TransferSyntaxUID = syntax
    image.add_new("PixelData", "OB", encapsulate([bytes(ENCODERS[syntax](plane)) for plane in planes]))


def volume(slices=6, rows=21, columns=22, seed=0):
    """HU in which no two slices, rows or columns are alike."""
    values = np.random.default_rng(seed).integers(-1000, 2000, (slices, rows, columns))
    values[:, 0, 0] = -1000
    return values.astype(np.int16)


def positions(heights, direction=(0, 0, 1)):
    return np.array([-31.5, 12.25, 40]) + np.outer(heights, direction)


def ct_series(hu=None, origins=None, orientation=AXIAL, **attributes):
    hu = volume() if hu is None else hu
    if origins is None:
        origins = positions(2.5 * np.arange(len(hu)), np.cross(orientation[:3], orientation[3:]))
    shared = {
        "SpecificCharacterSet": "ISO_IR 192",
        "SOPClassUID": uid.CTImageStorage,
        "Modality": "CT",
        "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
        "PatientName": "Secret^Name",
        "PatientID": "secret-id",
        "StudyInstanceUID": "1.2.3.4",
        "SeriesInstanceUID": uid.generate_uid(),
        "FrameOfReferenceUID": "1.2.3.5",
        "SeriesNumber": 2,
        "AcquisitionNumber": 1,
        "SliceThickness": 2.5,
        "PixelSpacing": list(SPACING),
        "ImageOrientationPatient": [round(float(cosine), 8) for cosine in orientation],
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "RescaleSlope": 1,
        "RescaleIntercept": 0,
    }
    images = []
    for number, (plane, origin) in enumerate(zip(hu, origins, strict=True), 1):
        image = Dataset()
        image.file_meta = FileMetaDataset()
        image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        image.SOPInstanceUID, image.InstanceNumber = uid.generate_uid(), number
        image.ImagePositionPatient = [round(float(coordinate), 6) for coordinate in origin]
        set_pixels(image, plane)
        image.update(shared | attributes)
        images.append(image)
    return images


def set_pixels(image, stored):
    image.Rows, image.Columns = stored.shape[-2:]
    image.BitsAllocated = image.BitsStored = 8 * stored.itemsize
    image.HighBit, image.PixelRepresentation = image.BitsStored - 1, int(stored.dtype.kind == "i")
    image.PixelData = stored.tobytes()


def item(**attributes):
    dataset = Dataset()
    dataset.update(attributes)
    return dataset


def enhanced(images):
    """The same slices, in the order given, as one Enhanced CT file."""
    whole = deepcopy(images[0])
    whole.SOPClassUID, whole.NumberOfFrames = uid.EnhancedCTImageStorage, len(images)
    whole.PixelData = b"".join(image.PixelData for image in images)
    whole.SharedFunctionalGroupsSequence = [
        item(
            PlaneOrientationSequence=[item(ImageOrientationPatient=whole.ImageOrientationPatient)],
            PixelMeasuresSequence=[item(PixelSpacing=whole.PixelSpacing, SliceThickness=whole.SliceThickness)],
        )
    ]
    whole.PerFrameFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=image.ImagePositionPatient)],
            PixelValueTransformationSequence=[
                item(RescaleSlope=image.RescaleSlope, RescaleIntercept=image.RescaleIntercept)
            ],
        )
        for image in images
    ]
    del whole.ImageOrientationPatient, whole.ImagePositionPatient, whole.PixelSpacing, whole.SliceThickness
    del whole.RescaleSlope, whole.RescaleIntercept
    return whole


def write(folder, images, names=None):
    for image, name in zip(images, names or [f"{n}.dcm" for n in range(1, len(images) + 1)], strict=True):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        image.save_as(folder / name, enforce_file_format=True)
    return folder


def assert_clean(scan, hu=None, origins=None, orientation=AXIAL, tolerance=1e-5):
    """The scan is what `ct_series` was given."""
    hu = volume() if hu is None else hu
    if origins is None:
        origins = positions(2.5 * np.arange(len(hu)), np.cross(orientation[:3], orientation[3:]))
    assert scan.pixels.dtype == np.float32
    assert scan.hounsfield
    np.testing.assert_array_equal(scan.pixels, hu)
    np.testing.assert_allclose(scan.geometry.origins, origins, atol=tolerance)
    np.testing.assert_allclose([*scan.geometry.x_direction, *scan.geometry.y_direction], orientation, atol=tolerance)
    np.testing.assert_allclose([scan.spacing, scan.geometry.spacing], [SPACING, SPACING], atol=tolerance)


def lopsided(shape):
    """A mask that no mirror or turn maps onto itself, with an empty first slice if there are several."""
    mask = np.zeros(shape, bool)
    for index in range(len(mask) > 1, len(mask)):
        mask[index, 2 : 6 + index, 3:8] = mask[index, 2:4, 8:15] = True
    return mask


def export_masks(paths, scan, mask, format=None, progress=None, cancel=None, **options):
    wanted = [(output, mask_content(mask, "brain")) for output in outputs_named(paths, format)]
    return export(scan, wanted, Options(**options), progress, cancel)


def by_simpleitk(folder):
    import SimpleITK

    return SimpleITK.ReadImage(SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))


def said(scan):
    return " ".join(scan.notes)


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
