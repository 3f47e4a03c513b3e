"""Scans on disk for the window's tests and its benchmark."""

import numpy as np
import PIL.Image
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import CTImageStorage, ExplicitVRLittleEndian, generate_uid

from cvel_app.samples.phantom import axial_geometry, make_phantom

PATIENT = "<b>Phantom</b>^Head"


def small_phantom(heights=None, tilt=0.0):
    heights = np.linspace(-60, 60, 13) if heights is None else np.array(heights, float)
    return make_phantom(axial_geometry(heights, 160, 1.4, tilt), (160, 160), defect=True)


def write_series(folder, pixels, geometry, description="Head", patient=PATIENT):
    folder.mkdir(parents=True, exist_ok=True)
    study, series, frame = generate_uid(), generate_uid(), generate_uid()
    for index, (image, origin) in enumerate(zip(pixels, geometry.origins, strict=True)):
        file = Dataset()
        file.file_meta = FileMetaDataset()
        file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        file.SOPClassUID, file.Modality, file.ImageType = CTImageStorage, "CT", ["ORIGINAL", "PRIMARY", "AXIAL"]
        file.StudyInstanceUID, file.SeriesInstanceUID, file.FrameOfReferenceUID = study, series, frame
        file.PatientName, file.PatientID, file.SeriesDescription = patient, "P-0001", description
        file.InstanceNumber, file.SliceThickness = index + 1, 5
        file.ImagePositionPatient = np.round(origin, 4).tolist()
        file.ImageOrientationPatient = np.round([*geometry.x_direction, *geometry.y_direction], 8).tolist()
        file.PixelSpacing = list(geometry.spacing)
        file.RescaleIntercept, file.RescaleSlope = 0, 1
        file.set_pixel_data(image.astype(np.int16), "MONOCHROME2", 16)
        file.save_as(folder / f"{description}-{index}.dcm", enforce_file_format=True)
    return folder


def disc(side=128, radius=40):
    y, x = np.indices((side, side)) - (side - 1) / 2
    return np.hypot(x, y) <= radius


def write_picture(path, inside):
    PIL.Image.fromarray(np.where(inside, 200, 30).astype(np.uint8)).save(path)
    return path
