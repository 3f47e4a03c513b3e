"""The volumes in words. None is shown as a total unless it is one."""

from cvel_app.segmentation.measure import Measurements
from cvel_app.segmentation.volumes import BLOOD_NOTE, Volumes
from cvel_app.workspace.display.captions import volume_text
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.work import Work


def current_volumes(work: Work, tissue: Tissue | None) -> Volumes | None:
    """None while a run is under way, and until its slices are labelled. Behind a stroke they lag for a moment."""
    if tissue is None or work.pending or tissue.work.recipe is not work.recipe or tissue.work.masked != work.masked:
        return None
    return tissue.volumes


def head_figures(volumes: Volumes) -> dict[str, str]:
    return {
        "brain": f"{volumes.brain_ml:,.1f} mL",
        "csf": f"{volumes.csf_ml:,.1f} mL",
        "intracranial": f"{volumes.intracranial_ml:,.1f} mL",
        "fraction": f"{100 * volumes.brain_fraction:.1f}%",
    }


def total_text(work: Work, measured: Measurements, volumes: Volumes | None) -> str:
    """For the status bar, which is in sight whatever tab is open."""
    done, slices, target = len(work.masked - work.pending), len(measured.pixels), str(work.settings.target)
    if volumes is None:
        text = f"Volume {volume_text(measured)}"
    else:
        text = f"{target.capitalize()} {head_figures(volumes)[target]}"
    if done < slices:
        text += f" on {done} of {slices} slices"
    elif volumes is not None and volumes.partial:
        text += " in part of the head"
    return f"{text}.  {BLOOD_NOTE}" if target == "brain" else text
