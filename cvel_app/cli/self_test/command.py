"""The checks. Each imports what it tests, so that a missing library fails its own check and no other."""

import tempfile
import zlib
from argparse import Namespace
from collections.abc import Callable
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from cvel_app.cli.console import say
from cvel_app.core.errors import CvelError
from cvel_app.core.labels import CSF
from cvel_app.core.resources import manual_path, resource_path
from cvel_app.core.version import VERSION
from cvel_app.io.scans.load import load
from cvel_app.segmentation.result import Result


def run(arguments: Namespace) -> int:
    print(f"CVEL {VERSION}")
    failed = []
    for name, check in CHECKS.items():
        with tempfile.TemporaryDirectory(prefix="cvel-") as folder:
            try:
                print(f"ok      {name}: {check(Path(folder))}", flush=True)
            except Exception as error:
                say(f"FAILED  {name}: {error if isinstance(error, CvelError) else repr(error)}")
                failed.append(name)
    if failed:
        raise CvelError(f"The self-test failed: {', '.join(failed)}.")
    print("The self-test passed.")
    return 0


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise CvelError(fault)


def _resources(_: Path) -> str:
    icons = sorted(resource_path("icons").glob("*.svg"))
    _require(resource_path("icons/cvel.svg") in icons, "the icons are missing")
    for icon in icons:
        ElementTree.parse(icon)
    _require(resource_path("dark.qss").read_bytes(), "the style sheet is empty")
    _require(manual_path("user-guide.md").is_file(), "the user guide is missing")
    return f"{len(icons)} icons, the style sheet and the user guide"


def _dicom_decoders(folder: Path) -> str:
    from cvel_app.cli.self_test.encoding import ENCODINGS, write_slice

    for encoding in ENCODINGS:
        path = folder / f"{encoding.syntax.keyword}.dcm"
        stored = write_slice(path, encoding)
        _require(np.abs(load(path).pixels[0] - stored).max() <= encoding.tolerance, f"{path.stem} decodes wrongly")
    return f"{len(ENCODINGS)} transfer syntaxes: plain, deflated, RLE, JPEG, JPEG-LS and JPEG 2000"


def _picture_decoders(folder: Path) -> str:
    import imagecodecs
    import tifffile
    from PIL import Image

    ramp = np.add.outer(2 * np.arange(48), np.arange(64)).astype(np.uint8)
    for name in ("ramp.png", "ramp.jpg", "ramp.tif"):
        Image.fromarray(ramp).save(folder / name)
        _require(np.abs(load(folder / name).pixels[0] - ramp).max() <= 3, f"{name} decodes wrongly")
    deep = ramp * np.uint16(301)  # colour of 16 bits has a decoder of its own
    (folder / "deep.png").write_bytes(imagecodecs.png_encode(np.dstack([deep] * 3)))
    _require(np.array_equal(load(folder / "deep.png").pixels[0], deep), "deep.png decodes wrongly")
    for compression in ("lzw", "packbits", "zlib", "lzma", "zstd"):
        tifffile.imwrite(folder / "deep.tif", deep, compression=compression, predictor=True)
        _require(
            np.array_equal(load(folder / "deep.tif").pixels[0], deep), f"a TIFF with {compression} decodes wrongly"
        )
    Image.fromarray(ramp > 80).save(folder / "fax.tif", compression="group4")
    _require(np.array_equal(load(folder / "fax.tif").pixels[0] > 0, ramp > 80), "a TIFF of one bit decodes wrongly")
    return "PNG, JPEG, and TIFF in seven encodings"


def _volume_readers(folder: Path) -> str:
    from cvel_app.io.outputs.api import export_scan

    values = np.arange(-1000, -976, dtype="<i2").reshape(2, 3, 4)
    for name in ("scan.nii.gz", "scan.nrrd"):
        export_scan(folder / name, values)
    header = "NDims = 3\nDimSize = 4 3 2\nElementType = MET_SHORT\nCompressedData = True\nElementDataFile = LOCAL\n"
    (folder / "scan.mha").write_bytes(header.encode() + zlib.compress(values.tobytes()))
    for path in folder.iterdir():
        _require(np.array_equal(load(path).pixels, values), f"{path.name} reads wrongly")
    return "NIfTI, NRRD and MetaImage"


def _landmarks(_: Path) -> str:
    from cvel_app.samples.shapes import SHAPES
    from cvel_app.segmentation.api import segment

    shape = SHAPES["triangle"]()
    result = segment(shape.image, "object", landmarks={0: shape.landmarks})
    dice = 2 * (result.mask[0] & shape.truth).sum() / (result.mask.sum() + shape.truth.sum())
    _require(dice > 0.98 and not result.missed, f"Dice is {dice:.3f}, with {len(result.missed)} landmarks missed")
    return f"mended the broken triangle, Dice {dice:.3f}"


@cache
def _real_slice() -> Result:
    from cvel_app.samples.catalogue import SAMPLES
    from cvel_app.segmentation.api import segment

    return segment(SAMPLES["slice"].load())


def _head(_: Path) -> str:
    result = _real_slice()
    share, mean = result.mask.mean(), result.measurements.mean or 0
    _require(result.settings.target == "brain" and share > 0.1 and 15 < mean < 45, "the mask is not brain tissue")
    return f"found the brain in a real CT slice, mean {mean:.0f} HU"


def _exports(folder: Path) -> str:
    from cvel_app.io.masks.load import load_mask
    from cvel_app.io.outputs.api import export_labels, export_mask, export_structures
    from cvel_app.io.outputs.formats import FORMATS
    from cvel_app.reports.contents import save_picture
    from cvel_app.reports.study import Study

    result = _real_slice()
    scan = result.scan
    for row in FORMATS.values():
        path = folder / (row.key + row.ending)
        export_mask(path, scan, result.mask, format=row.name)
        if row.key == "stl":  # the one that is not read again
            _require(path.stat().st_size > result.mask.sum(), f"{path.name} holds no surface")
            continue
        _require(np.array_equal(load_mask(path, scan), result.mask), f"{path.name} reads back changed")
        if "labels" in row.holds:
            export_labels(path, scan, result.labels, format=row.name, overwrite=True)
            same = np.array_equal(load_mask(path, scan, segment=CSF), result.labels == CSF)
            _require(same, f"the labels in {path.name} read back changed")
        if "structures" in row.holds:
            export_structures(path, scan, result.structures, format=row.name, overwrite=True)
            same = np.array_equal(load_mask(path, scan, segment="brain"), result.mask)
            _require(same, f"the structures in {path.name} read back changed")
    save_picture(folder / "overlay.png", Study.of(result), 0)
    return ", ".join(row.title for row in FORMATS.values())


def _pdf(folder: Path) -> str:
    from cvel_app.reports.contents import save_pdf
    from cvel_app.reports.study import Study

    save_pdf(folder / "report.pdf", Study.of(_real_slice()), named="self-test")
    _require(b"/FontFile2" in (folder / "report.pdf").read_bytes(), "the PDF holds no font")
    return "a page with its pictures and its font"


def _kernel_cache(_: Path) -> str:
    from cvel_app.kernels import catalogue, store

    ready, own = store.roots()
    if not catalogue.missing(ready):
        return f"compiled ahead, in {ready}"
    if len(catalogue.missing(own)) == len(catalogue.all_kernels()) == len(catalogue.missing(ready)):
        return "none, so each launch compiles; set CVEL_CACHE_DIR to a folder that can be written"
    return f"{own}; `cvel compile` makes all of them ahead"


CHECKS: dict[str, Callable[[Path], str]] = {
    "resources": _resources,
    "DICOM decoders": _dicom_decoders,
    "picture decoders": _picture_decoders,
    "volume readers": _volume_readers,
    "solver": _landmarks,
    "head": _head,
    "exports": _exports,
    "PDF report": _pdf,
    "kernel cache": _kernel_cache,
}
