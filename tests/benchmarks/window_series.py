"""One timed segmentation of a series, for `window.py`: by the window or from Python. Prints its seconds as JSON.

Both begin with the scan read and the kernels loaded, and both are the first run of their process.
"""

import json
import sys
import time
from pathlib import Path


def from_python(folder):
    import cvel_app
    from cvel_app.workspace.editing import kernels

    kernels.start_compiling()
    kernels.wait_until_compiled(None)
    scan = cvel_app.load(folder)
    began = time.perf_counter()
    result = cvel_app.segment(scan)
    masks = time.perf_counter() - began
    brain_ml = result.volumes.brain_ml
    return {"masks": masks, "volumes": time.perf_counter() - began, "brain_ml": brain_ml}


def in_the_window(folder):
    """From the key until every mask and flag is in the window, then until the volumes are."""
    from tests.benchmarks.window_session import leave, open_window, pause, wait_for

    user = open_window()
    session = user.session
    user.open(folder)
    user.until(lambda: not user.text("activity"))  # the kernels are loaded
    pause(0.2)
    began = time.perf_counter()
    user.key("S")
    wait_for(session.summary_changed, lambda: len(session.summary.slices) == len(session.scan.pixels))
    masks = time.perf_counter() - began
    wait_for(session.tissue_changed, lambda: session.tissue.volumes is not None)
    figures = {"masks": masks, "volumes": time.perf_counter() - began, "brain_ml": session.tissue.volumes.brain_ml}
    leave(user)
    return figures


if __name__ == "__main__":
    print(json.dumps({"python": from_python, "window": in_the_window}[sys.argv[2]](Path(sys.argv[1]))))
