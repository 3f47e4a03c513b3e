"""Scans on disk for the window's tests and its benchmark."""

from types import SimpleNamespace

import numpy as np
import PIL.Image
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import CTImageStorage, ExplicitVRLittleEndian, generate_uid

from cvel_app.samples.phantom import axial_geometry, make_phantom

PATIENT = "<b>Phantom</b>^Head"


def small_phantom(heights=None, tilt=0.0):
    heights = np.linspace(-60, 60, 13) if heights is None else np.array(heights, float)
    return make_phantom(axial_geometry(heights, 160, 1.4, tilt), (160, 160), defect=True)


def write_series(folder, pixels, geometry, description="Head", patient=PATIENT, patient_id="P-0001", date=""):
    folder.mkdir(parents=True, exist_ok=True)
    study, series, frame = generate_uid(), generate_uid(), generate_uid()
    for index, (image, origin) in enumerate(zip(pixels, geometry.origins, strict=True)):
        file = Dataset()
        file.file_meta = FileMetaDataset()
        file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        file.SOPClassUID, file.Modality, file.ImageType = CTImageStorage, "CT", ["ORIGINAL", "PRIMARY", "AXIAL"]
        file.StudyInstanceUID, file.SeriesInstanceUID, file.FrameOfReferenceUID = study, series, frame
        file.PatientName, file.PatientID, file.SeriesDescription = patient, patient_id, description
        file.StudyDate = date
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


BALL, SATELLITE, HOLLOW = (0.0, 0.0, 0.0), (36.0, 0.0, 8.0), (-8.0, 0.0, 0.0)  # patient positions, in mm


def positions_of(geometry, side):
    """(slices, side, side, 3): each voxel's place in the patient."""
    grid = np.indices((side, side))[::-1].reshape(2, -1).T
    places = [geometry.to_patient(index, grid) for index in range(len(geometry.origins))]
    return np.reshape(places, (-1, side, side, 3))


def balls(tilt=0.0):
    """On 15 slices 4 mm apart: a ball of radius 24 with a hollow of radius 6, and a satellite of radius 7."""
    geometry = axial_geometry(np.arange(-28.0, 29, 4), 128, 0.8, tilt)
    places = positions_of(geometry, 128)
    ball, satellite, hollow = (
        np.linalg.norm(places - centre, axis=3) < radius
        for centre, radius in ((BALL, 23.5), (SATELLITE, 7), (HOLLOW, 6))
    )
    return SimpleNamespace(geometry=geometry, places=places, ball=ball & ~hollow, satellite=satellite, hollow=hollow)


def write_balls(folder, made, **header):
    """They are at 40 HU on the patient's right, and at 60 on the left."""
    values = np.where(made.places[..., 0] < 0, 40, 60)
    return write_series(folder, np.where(made.ball | made.satellite, values, -1000), made.geometry, **header)


def small_bleeds():
    """9 slices through a head with two bleeds. Slice index 4 meets both."""
    return make_phantom(axial_geometry(np.arange(-16.0, 50, 8), 160, 1.4), (160, 160), bleeds=True)


def middle_of(plane):
    """The (x, y) that lies deepest within a mask."""
    from scipy.ndimage import distance_transform_edt

    return tuple(map(int, np.unravel_index(distance_transform_edt(plane).argmax(), plane.shape)[::-1]))
