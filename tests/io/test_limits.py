"""Input past the limits, or lying about its size, is refused from its headers: in a process with little memory."""

import gzip
import struct
import sys
import zipfile
import zlib

import nibabel
import numpy as np
import PIL.Image
import pytest
from pydicom import uid

from tests.io.builders import compress, ct_series, run_python, volume, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")

# The cap is what the process holds once its libraries are loaded, plus the allowance.
CAPPED = """if True:
    import resource, sys
    import imagecodecs, numpy, cvel_app.io.scans.dicom.catalogue, cvel_app.io.scans.nifti, cvel_app.io.scans.pictures
    import cvel_app.io.scans.nrrd, cvel_app.io.scans.tiff
    from cvel_app.core.errors import InputError
    from cvel_app.io.landmarks.files import load_landmarks
    from cvel_app.io.scans.load import load
    imagecodecs.jpeg2k_decode, imagecodecs.jpeg_decode, numpy.linalg.det(numpy.eye(99) @ numpy.eye(99))
    cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + int(sys.argv[2]) * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    try:
        if sys.argv[1].endswith((".csv", ".json")):
            print("read", load_landmarks(sys.argv[1], numpy.zeros((9, 9))).landmarks.count)
        else:
            print("read", load(sys.argv[1]).shape)
    except InputError as error:
        print(error)"""


def answer(path, megabytes=128):
    result = run_python(CAPPED, path, megabytes)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"Rows": 8193}, "limit is 8,192 a side"),
        ({"Rows": 8192, "Columns": 8192}, "header claims"),
        ({"Rows": 1000, "Columns": 1000, "NumberOfFrames": 1001}, "limit is 1,000,000,000"),
        ({"NumberOfFrames": 2_000_000}, "header claims"),
    ],
    ids=str,
)
@pytest.mark.parametrize("compressed", [False, True])
def test_dicom_headers(tmp_path, claim, message, compressed):
    (image,) = ct_series(volume(1), **claim)
    if compressed:
        compress(image, volume(1), uid.JPEG2000Lossless)
    assert message in answer(write(tmp_path, [image]))


def test_a_series_with_too_many_voxels_in_all(tmp_path):
    images = ct_series(volume(15), Rows=8192, Columns=8192)
    for image in images:
        compress(image, volume(1), uid.JPEG2000Lossless)
    assert "limit is 1,000,000,000" in answer(write(tmp_path, images))


def test_a_compressed_stream_larger_than_its_header(tmp_path):
    (image,) = ct_series(volume(1))
    compress(image, volume(1), uid.JPEG2000Lossless)
    image.PixelData = image.PixelData.replace(struct.pack(">II", 22, 21), struct.pack(">II", 60000, 60000))
    assert "60000 x 60000" in answer(write(tmp_path, [image]))


def test_a_deflated_file_is_unpacked_no_further_than_its_pixels(tmp_path):
    (image,) = ct_series(volume(1))
    image.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    data = (write(tmp_path, [image]) / "1.dcm").read_bytes()
    body = 144 + int.from_bytes(data[140:144], "little")
    deflater = zlib.compressobj(1, wbits=-15)
    chunks = [zlib.decompress(data[body:], -15), *[bytes(2**24)] * 16]
    (tmp_path / "1.dcm").write_bytes(data[:body] + b"".join(map(deflater.compress, chunks)) + deflater.flush())
    assert answer(tmp_path) == "read (1, 21, 22)\n"


@pytest.mark.parametrize(
    ("size", "message"), [((8193, 1), "8,192"), ((60000, 60000), "8,192"), ((5000, 5000), "a.png")]
)
def test_png_headers(tmp_path, size, message):
    PIL.Image.new("L", (8, 8)).save(tmp_path / "a.png")
    data = bytearray((tmp_path / "a.png").read_bytes())
    data[16:24] = struct.pack(">II", *size)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    assert message in answer(tmp_path / "a.png")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("shape", "message"),
    [((8193, 2, 2), "8,192"), ((1000, 1000, 1001), "1,000,000,000"), ((900, 900, 900), "cut short")],
)
def test_nifti_headers(tmp_path, pack, shape, message):
    header = nibabel.Nifti1Header()
    header.set_data_shape(shape)
    (tmp_path / "a.nii").write_bytes(pack(header.binaryblock + bytes(1000)))
    assert message in answer(tmp_path / "a.nii")


VOLUME_HEADERS = {
    "a.nrrd": "NRRD0004\ntype: uchar\ndimension: 3\nsizes: {}\nencoding: gzip\n\n",
    "a.mha": "NDims = 3\nDimSize = {}\nElementType = MET_UCHAR\nCompressedData = True\nElementDataFile = LOCAL\n",
}


@pytest.mark.parametrize("name", VOLUME_HEADERS)
@pytest.mark.parametrize(
    ("sizes", "message"), [("8193 2 2", "8,192"), ("900 900 900", "cut short"), ("4 3 2", "read (2, 3, 4)")]
)
def test_nrrd_and_metaimage_are_unpacked_no_further_than_their_voxels(tmp_path, name, sizes, message):
    (tmp_path / name).write_bytes(VOLUME_HEADERS[name].format(sizes).encode() + gzip.compress(bytes(2**26), 1))
    assert message in answer(tmp_path / name, megabytes=32)


def test_an_archive_that_unpacks_too_large(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "abc":
            archive.writestr(name, bytes(100))
            archive.getinfo(name).file_size = 3 * 2**30
    assert "limit is 8 GiB" in answer(tmp_path / "a.zip")


@pytest.mark.parametrize("extra", [1, 10**6])
def test_too_many_landmarks(tmp_path, extra):
    (tmp_path / "a.csv").write_text("x,y\n" + "1,2\n" * (10**6 + extra))
    (tmp_path / "a.json").write_text('{"markups": [{"controlPoints": [' + '{"position":[1,2,3]},' * (10**6 + extra))
    assert "1,000,000 landmarks" in answer(tmp_path / "a.csv")
    assert "1,000,000 landmarks" in answer(tmp_path / "a.json")


def test_reading_takes_little_more_than_one_float32_volume(tmp_path):
    write(tmp_path, ct_series(np.broadcast_to(volume(1, 512, 512), (100, 512, 512))))
    assert answer(tmp_path, megabytes=115) == "read (100, 512, 512)\n"
    assert "not enough memory" in answer(tmp_path, megabytes=85)
