"""The volumes in words. None is shown as a total unless it is one."""

from typing import NamedTuple

from cvel_app.core.labels import BRAIN, CSF, KIND_COLOURS, LESION, STRUCTURES, Colour
from cvel_app.core.scan import Scan
from cvel_app.core.words import ml_text
from cvel_app.imaging.reformat import true_to_scale
from cvel_app.reports.figures import value_unit
from cvel_app.reports.study import holds_the_others, is_automatic
from cvel_app.segmentation.measure import Measurements
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Volumes, blood_note
from cvel_app.workspace.display.captions import area_text, volume_text
from cvel_app.workspace.editing.document import Document, Structure
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.results import Summary

_WAITING, _NOTHING = "…", "–"


class Row(NamedTuple):
    """A line in the list of structures."""

    key: int | str  # a structure's; or a name, for what follows from the structures and is not edited
    title: str
    colour: Colour | None
    volume: str
    mean: str
    flagged: bool = False


def current_tissue(document: Document, tissue: Tissue | None) -> Tissue | None:
    """None while a run is under way, and until its slices are labelled. Behind a stroke it lags for a moment."""
    pairs = None if tissue is None or document.pending else tissue.document.works_beside(document)
    return (
        tissue if pairs and all(old.recipe is new.recipe and old.masked == new.masked for old, new in pairs) else None
    )


def current_volumes(document: Document, tissue: Tissue | None) -> Volumes | None:
    current = current_tissue(document, tissue)
    return current.volumes if current else None


def head_figures(volumes: Volumes) -> dict[str, str]:
    return {"intracranial": f"{volumes.intracranial_ml:,.1f} mL", "fraction": f"{100 * volumes.brain_fraction:.1f}%"}


def structure_rows(scan: Scan, document: Document, summary: Summary | None, tissue: Tissue | None) -> list[Row]:
    """In a head, all that fills the cavity."""
    tissue = current_tissue(document, tissue)
    rows = [_row(scan, document, key, summary, tissue) for key in document.structures]
    if not document.in_head:
        return rows
    volumes, unknown = tissue.volumes if tissue else None, _WAITING if document.pending else _NOTHING

    def derived(name: str, title: str, label: int, ml: float | None, colour: Colour | None = None) -> Row:
        # The CSF's voxels take in calcifications and the skull's blurred rim, so their mean is not that of CSF.
        mean = "" if label == CSF else _mean_text(scan, tissue.means.get(label) if tissue else None) or unknown
        return Row(name, title, colour, unknown if ml is None else ml_text(ml), mean)

    if holds_the_others(document.main.target):
        rows.append(derived("brain", "Brain", BRAIN, volumes.brain_ml if volumes else None))
    if tissue and LESION in tissue.means:
        rows.append(derived("cut", "Cut from the brain", LESION, tissue.sizes_ml[LESION] or None))
    title = "CSF" if document.key_of("ventricles") is None else "Other CSF"
    rest = volumes.csf_ml - (volumes.ventricles_ml or 0) if volumes else None
    return [*rows, derived("csf", title, CSF, rest, KIND_COLOURS["other CSF"])]


def total_text(structure: Structure, measured: Measurements, volumes: Volumes | None) -> str:
    """For the status bar, which is in sight whatever tab is open."""
    work, target = structure.work, structure.target
    wanted = work.reach(len(measured.pixels))
    done, ml = len((work.masked - work.pending).intersection(wanted)), _head_ml(volumes, target)
    if ml is None:
        size = volume_text(measured) if measured.volume_ml is None else ml_text(measured.volume_ml)
        text = f"{structure.title}: {size}" if structure.is_part else f"Volume {size}"
    else:
        text = f"{structure.name or target.capitalize()} {ml_text(ml)}"
    if done < len(wanted):
        text += f" on {done} of {len(wanted)} slices"
    elif ml is not None and volumes is not None and volumes.partial:
        text += " in part of the head"
    return f"{text}.  {blood_note(volumes)}" if target in ("brain", "blood") else text


def _row(scan: Scan, document: Document, key: int, summary: Summary | None, tissue: Tissue | None) -> Row:
    structure, result = document[key], summary.final.get(key) if summary else None
    work, target = structure.work, structure.target
    flagged = bool(result and work.unreviewed(result.flags))
    waiting = work.pending or (summary and result and summary.document[key].work.pending)
    volume = mean = _WAITING if waiting else _NOTHING
    if result is not None and work.masked and not waiting:
        volume, mean = _size_text(result.measurements), _mean_text(scan, result.measurements.mean) or _NOTHING
    elif tissue is not None and is_automatic(target):
        mean = _mean_text(scan, tissue.means.get(STRUCTURES[target])) or _NOTHING
    if TARGETS[target].in_head and true_to_scale(scan) and document.main.masked:
        if tissue is None:
            volume = _WAITING
        elif tissue.volumes is not None:
            ml = _head_ml(tissue.volumes, target)
            volume = "not sought" if ml is None else ml_text(ml)
    return Row(key, structure.title, structure.colour, volume, mean, flagged)


def _head_ml(volumes: Volumes | None, target: str) -> float | None:
    """From each voxel's share. A lesion has none of its own, since `volumes` holds all of them together."""
    return getattr(volumes, f"{target}_ml") if volumes and TARGETS[target].in_head else None


def _size_text(measured: Measurements) -> str:
    if measured.volume_ml is not None:
        return ml_text(measured.volume_ml)
    return area_text(measured, 0) if len(measured.pixels) == 1 else volume_text(measured)


def _mean_text(scan: Scan, mean: float | None) -> str:
    return "" if mean is None else f"{mean:,.1f} {value_unit(scan)}"
