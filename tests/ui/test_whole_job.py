import numpy as np
import PIL.Image
import pydicom

import cvel_app
from tests.segmentation.cases import dice


def test_the_whole_job_by_mouse_and_keys(user, head_folder, phantom, tmp_path):
    user.click("open_folder_button")
    user.name_file(head_folder)
    assert user.text("slice_number") == "Slice 7 of 13"
    user.choose("target", "Inside the skull")

    user.wheel(-240)
    user.click("tool_landmark_tool")
    rim = [(np.flatnonzero(phantom.intracranial[8, y]).max() + 0.5, y) for y in (72, 80, 88)]
    for x, y in rim:
        user.click_pixel(x, y)
    assert np.allclose(user.work.landmarks[8], rim, atol=0.3)

    user.key("Up", "Up", "Up")
    user.tab("Pick")
    user.enter("pick_low", -10)
    user.settle()
    user.click("pick_slice_button")
    user.settle()
    assert len(user.points) > 50

    user.key("Shift+P")
    user.click("watch_button")
    user.settle()
    user.segment()
    iterations = len(user.work.outcomes[5].history)
    assert iterations > 1
    assert len(user.plotted()) == iterations
    assert len(user.plotted("residual_plot", "t2")) >= iterations - 2

    placed, mask = user.work.landmarks, user.session.summary.mask
    user.tab("Landmarks")
    user.click("save_landmarks_button")
    user.name_file(tmp_path / "points.json")
    user.click("clear_all_button")
    assert not user.work.landmarks
    user.click("load_landmarks_button")
    user.name_file(tmp_path / "points.json")
    assert user.work.landmarks == placed

    user.export(tmp_path / "mask.dcm")
    user.export(tmp_path / "masks", "pngs")
    pictures = np.array([np.array(PIL.Image.open(file)) for file in sorted((tmp_path / "masks").iterdir())])
    seg = pydicom.dcmread(tmp_path / "mask.dcm")
    heights = [frame.PlanePositionSequence[0].ImagePositionPatient[2] for frame in seg.PerFrameFunctionalGroupsSequence]
    assert np.array_equal(pictures, mask * 255)
    assert np.array_equal(seg.pixel_array[np.argsort(heights)], mask)
    assert np.array_equal(mask, cvel_app.segment(cvel_app.load(head_folder), "intracranial", landmarks=placed).mask)
    assert dice(mask, phantom.intracranial) > 0.97


def test_a_real_head_goes_from_drop_to_export_in_four_actions(user, data, tmp_path):
    user.open(data / "head-ge" / "dicom")
    user.segment()
    user.wheel(-120)
    user.export(tmp_path / "brain.dcm")
    scan = cvel_app.load(data / "head-ge" / "dicom")
    assert np.array_equal(cvel_app.load_mask(tmp_path / "brain.dcm", scan), cvel_app.segment(scan).mask)
    assert "3D Slicer" in user.notice
