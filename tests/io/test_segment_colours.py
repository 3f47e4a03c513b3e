"""A segment's colour in DICOM is the one that it has in every other format."""

import pytest
from highdicom.color import CIELabColor

from cvel_app.io.outputs.segments import cielab_of, colour_of


@pytest.mark.parametrize("label", range(1, 7))
def test_cielab_agrees_with_highdicom(label):
    # 20 of 65,535 is 0.08 in a* or b*. The standard's matrix has four digits.
    assert cielab_of(label) == pytest.approx(CIELabColor.from_rgb(*colour_of(label)).value, abs=20)
