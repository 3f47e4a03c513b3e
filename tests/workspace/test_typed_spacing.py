"""A spacing that was typed, and saved in a project."""

import numpy as np

from cvel_app.core.scan import Scan
from cvel_app.segmentation.settings import Settings
from cvel_app.workspace.editing.work import Recipe, TypedSpacing


def test_a_saved_spacing_that_no_scan_can_have_is_dropped_with_a_note():
    recipe = Recipe(Settings("object"), spacing=TypedSpacing((500, 0.5), 4))
    scan = recipe.scan_from(Scan.from_array(np.eye(32)))
    assert (scan.spacing, scan.slice_gap) == (None, 4)
    assert "500 by 0.5 mm" in scan.notes[0]
