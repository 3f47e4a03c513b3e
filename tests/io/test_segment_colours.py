"""A segment's colour in DICOM is the one that it has in every other format."""

import pytest
from highdicom.color import CIELabColor
from pydicom.sr.codedict import codes

from cvel_app.core.labels import KIND_COLOURS
from cvel_app.io.outputs.segments import cielab_of, codes_of, srgb_of


@pytest.mark.parametrize("colour", [*sorted(set(KIND_COLOURS.values())), (0, 0, 0), (3, 255, 9)])
def test_cielab_agrees_with_highdicom_and_leads_back(colour):
    # 20 of 65,535 is 0.08 in a* or b*. The standard's matrix has four digits.
    assert cielab_of(colour) == pytest.approx(CIELabColor.from_rgb(*colour).value, abs=20)
    assert tuple(round(255 * share) for share in srgb_of(cielab_of(colour))) == colour


@pytest.mark.parametrize(("kind", "group"), [("lesion", 7159), ("blood", 7159), ("ventricles", 7153), ("brain", 7153)])
def test_codes_are_those_of_the_standard(kind, group):
    for code, number in zip(codes_of(kind), (7150, group), strict=True):
        assert code in [each[:3] for each in getattr(codes, f"cid{number}").concepts.values()]
