"""The report of one page, as PDFium reads and draws it."""

import re
import shutil

import numpy as np
import pydicom
import pypdfium2
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

import cvel_app
from cvel_app.core.labels import KIND_COLOURS, Segment
from cvel_app.reports.contents import save_pdf
from cvel_app.reports.pdf import fonts
from cvel_app.reports.study import Member, Study
from tests.cli.running import assert_refused, pdf_text
from tests.ui.scans import disc, small_bleeds, write_picture, write_series


@pytest.fixture(scope="module")
def bleeding(tmp_path_factory):
    scan = small_bleeds().scan
    return write_series(tmp_path_factory.mktemp("scans") / "Roe", scan.pixels, scan.geometry, patient="Roe^Jane")


def drawn(path):
    with pypdfium2.PdfDocument(path) as document:
        return np.array(document[0].render(scale=3).to_pil().convert("RGB"))


def test_the_page_has_the_figures_the_pictures_and_the_notice_and_names_nobody(cvel, bleeding, tmp_path):
    (tmp_path / "points.csv").write_text("slice,x,y\n5,80,30\n")
    done = cvel("segment", bleeding, "-o", "m.nii", "--pdf", "r.pdf", "--landmarks", "points.csv", "--set", "b=3")
    text = pdf_text(tmp_path / "r.pdf")
    for name in ("brain", "blood", "ventricles", "intracranial"):
        printed = float(re.search(rf"{name} ([\d.]+) mL", done.out)[1])
        assert float(re.search(rf"{name.title()} ([\d.,]+) mL", text)[1].replace(",", "")) == pytest.approx(
            printed, abs=0.06
        )
    said = "3-D", "Slice 5 of 9", "1 landmark on slice 5", "Check that it is blood", "b = 3", "not the whole head"
    assert [words for words in (*said, "For research only", f"CVEL {cvel_app.__version__}") if words not in text] == []
    assert b"Roe" not in (tmp_path / "r.pdf").read_bytes() and "Roe" not in text and "P-0001" not in text
    page = drawn(tmp_path / "r.pdf")
    pictures = page[: len(page) // 2].astype(int)
    for kind in ("brain", "blood", "ventricles"):
        assert (abs(pictures - KIND_COLOURS[kind]).max(axis=2) < 25).sum() > 100


@pytest.mark.parametrize("name", ["Müller^Jörg", "Διονυσιος", "Люксембург", "<b>{nb}</b> **x**"])
def test_a_name_is_printed_when_asked_and_as_it_is(cvel, bleeding, tmp_path, name):
    file = pydicom.dcmread(bleeding / "Head-4.dcm")
    file.SpecificCharacterSet, file.PatientName = "ISO_IR 192", name
    file.save_as(tmp_path / "one.dcm")
    assert cvel("segment", "one.dcm", "-o", "m.png", "--pdf", "r.pdf", "--name-patient").code == 0
    assert f"{name.replace('^', ' ')} · P-0001" in pdf_text(tmp_path / "r.pdf")


def block_font(path, letters):
    """Each of these letters is a black square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((50, 0))
    for corner in ((50, 800), (900, 800), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    square, names = pen.glyph(), {ord(letter): f"uni{ord(letter):X}" for letter in letters}
    builder.setupGlyphOrder([".notdef", *names.values()])
    builder.setupCharacterMap(names)
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), **dict.fromkeys(names.values(), square)})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", *names.values()], (1000, 50)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Blocks", "styleName": "Regular", "fullName": "Blocks"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    builder.save(path)


def test_letters_that_cvels_font_lacks_come_from_the_machines_or_are_spelled_out(cvel, tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "font_folders", lambda: [tmp_path])
    (tmp_path / "broken.ttf").write_bytes(b"no font")
    words = (
        "segment",
        write_picture(tmp_path / "山田.png", disc()),
        "-o",
        "m.png",
        "--pdf",
        "r.pdf",
        "--name-patient",
        "--force",
    )
    assert "No font on this machine" in cvel(*words).err
    assert "<U+5C71><U+7530>.png" in pdf_text(tmp_path / "r.pdf")
    block_font(tmp_path / "blocks.ttf", "山田")
    assert "No font" not in cvel(*words).err
    assert "山田.png" in pdf_text(tmp_path / "r.pdf")


def test_many_structures_with_long_names_still_fit_one_page(tmp_path):
    scan = cvel_app.Scan(np.float32(disc())[None])
    main, lesion = cvel_app.segment(scan, "object"), cvel_app.segment(scan, "lesion", seeds={0: [(64, 64)]})
    others = [Member(Segment(f"{number} {'W' * 60}", "lesion", (200, 0, 0)), lesion) for number in range(40)]
    save_pdf(tmp_path / "r.pdf", Study((*Study.of(main).members, *others)), named="N" * 500)
    text = pdf_text(tmp_path / "r.pdf")
    assert "and 31 more" in text and "For research only" in text


def test_a_batch_writes_one_for_each_scan_and_an_old_one_is_not_replaced(cvel, bleeding, tmp_path):
    shutil.copytree(bleeding, tmp_path / "scans" / "Roe")
    assert cvel("batch", "--pdf", "scans", "-o", "out", "--workers", 1).code == 0
    report = tmp_path / "out" / "Roe" / "report.pdf"
    assert "Roe" not in pdf_text(report)
    assert_refused(cvel("segment", bleeding, "-o", "m.nii", "--pdf", report), "already exists")
    assert_refused(cvel("segment", bleeding, "-o", "m.nii", "--name-patient"), "--pdf", code=2)
    assert not (tmp_path / "m.nii").exists()
