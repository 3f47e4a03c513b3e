"""What any installed `cvel` must be able to do."""

import numpy as np

import cvel_app
from cvel_app.workspace.storage.crash_log import LOG_NAME
from cvel_app.workspace.storage.project import ENDING, read_project
from tests.cli.running import png_mask, process, seg_mask
from tests.packaging.desktop import bare_environment, running, virtual_screen, wait_for, window_titled, xdotool
from tests.segmentation.cases import dice


def run_bare(program, home, *words, **variables):
    done = process(*words, program=[str(program)], cwd=home, env={**bare_environment(home), **variables})
    assert done.code == 0, done.out[-2000:] + done.err
    return done


def assert_segments_a_head(program, home, scan):
    run_bare(program, home, "segment", scan, "-o", "m.dcm", "-o", "masks", "--force")
    assert np.array_equal(seg_mask(home / "m.dcm"), png_mask(home / "masks"))
    assert dice(png_mask(home / "masks"), cvel_app.segment(cvel_app.load(scan)).mask) > 0.999


def assert_window_segments(program, home, scan):
    """Open the scan, press the key for Segment, and see the masks arrive in the autosave. Then open the guide."""
    state = home / "state"

    def segmented():
        assert not (state / LOG_NAME).exists(), (state / LOG_NAME).read_text()
        xdotool(display, "windowfocus", window, "key", "F5")
        return any(len(read_project(saved).document.main.solved) == 28 for saved in state.rglob(f"*{ENDING}"))

    with virtual_screen() as display:
        environment = {**bare_environment(home), "DISPLAY": display, "CVEL_STATE_DIR": str(state)}
        with running([program, scan], cwd=home, env=environment) as started:
            window = window_titled(".+CVEL$", display, started)  # the scan's name comes first, once it is open
            wait_for(segmented, started, "the scan was segmented", every=1)
            xdotool(display, "windowfocus", window, "key", "shift+F1")
            window_titled("^User Guide", display, started)
            assert not (state / LOG_NAME).exists(), (state / LOG_NAME).read_text()
