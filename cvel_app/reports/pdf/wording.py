"""What the report says."""

from dataclasses import asdict
from typing import NamedTuple

from cvel_app.core.labels import Colour
from cvel_app.core.version import VERSION
from cvel_app.core.words import by_remark, counted, ml_text, named_slices
from cvel_app.imaging.rulers import ratios
from cvel_app.reports.corrections import flags_left
from cvel_app.reports.figures import WHAT_IS_CHECKED, value_unit, volume_note
from cvel_app.reports.pdf.pictures import UNDRAWN
from cvel_app.reports.study import Study
from cvel_app.segmentation.measure import measure, slab_widths
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import BLOOD_NOTE
from cvel_app.solver.parameters import DEFAULTS

NOTICE = (
    "For research only. CVEL is not a certified medical device. These are measurements: do not base a diagnosis or "
    "a treatment on them, and do not take them to say that a scan is normal."
)


class Figure(NamedTuple):
    colour: Colour | None  # that of the pictures
    title: str
    size: str
    mean: str = ""


def figures_of(study: Study) -> list[Figure]:
    """The same volumes as the window lists: a head's from each voxel's share, and a lesion's from its voxels."""
    scan, volumes, rows = study.main.scan, study.main.volumes, []
    for segment, mask in study.structures:
        measured, is_csf = measure(scan, mask), segment.kind == "other CSF"
        if volumes is not None and is_csf:
            size = ml_text(volumes.csf_ml - (volumes.ventricles_ml or 0))
        elif volumes is not None and segment.kind != "lesion":
            size = "not sought" if (ml := getattr(volumes, f"{segment.kind}_ml")) is None else ml_text(ml)
        elif measured.volume_ml is not None:
            size = ml_text(measured.volume_ml)
        elif measured.areas_mm2 is not None and len(mask) == 1:
            size = f"{measured.areas_mm2[0] / 100:,.2f} cm²"
        else:
            size = counted(int(measured.pixels.sum()), "pixel")
        mean = "" if measured.mean is None or is_csf else f"{measured.mean:,.1f} {value_unit(scan)}"
        title = segment.name[0].upper() + segment.name[1:] if segment.name == segment.kind else segment.name
        rows.append(Figure(None if segment.kind in UNDRAWN else segment.colour, title, size, mean))
    return rows


def totals_of(study: Study) -> list[Figure]:
    if (volumes := study.main.volumes) is None:
        return []
    return [
        Figure(None, "Intracranial", ml_text(volumes.intracranial_ml)),
        Figure(None, "Brain fraction", f"{100 * volumes.brain_fraction:.1f}%"),
    ]


def notes_on(study: Study) -> list[str]:
    """The scan's other notes may name files, and so a patient."""
    main, bleeds = study.main, "; ".join(bleed.text for bleed in study.bleeds)
    said = volume_note(main.volumes) or BLOOD_NOTE * (main.partition is not None)
    return list(
        dict.fromkeys(
            filter(
                None,
                [
                    said,
                    bleeds and f"Separate bleeds: {bleeds}.",
                    *main.scan.value_notes,
                    *(n for r in study.results for n in r.notes),
                ],
            )
        )
    )


def scan_text(study: Study) -> str:
    scan, widths = study.main.scan, slab_widths(study.main.scan)
    slices, rows, columns = scan.shape
    text = f"{counted(slices, 'slice')} of {columns} × {rows} pixels"
    if scan.spacing is None:
        return f"{text}, of unknown size"
    text += f", each {scan.spacing[1]:.3g} × {scan.spacing[0]:.3g} mm"
    if widths is None:
        return text
    return f"{text}, and {' to '.join(dict.fromkeys(f'{each:.2g}' for each in (widths.min(), widths.max())))} mm deep"


def ruler_texts(study: Study) -> list[str]:
    scan = study.main.scan
    lengths = [
        f"Ruler {number}: {ruler.length_text(scan)}, "
        + ("across the slices" if ruler.slice is None else f"on {named_slices([ruler.slice])}")
        for number, ruler in enumerate(study.rulers, 1)
    ]
    return [*lengths, *ratios(scan, study.rulers).values()]


def flag_texts(study: Study) -> list[str]:
    left = by_remark((flag.message, flag.slice) for flag in flags_left(study))
    if left:
        return [f"{slices[0].upper()}{slices[1:]}: {message}" for message, slices in left.items()]
    if not any(result.slices for result in study.results):
        return ["A mask from a file is not checked."]
    reviewed = any(result.flags for result in study.results)
    return [f"{'Every flag has been reviewed' if reviewed else 'Nothing is flagged'}. {WHAT_IS_CHECKED}"]


def settings_text(study: Study) -> str:
    settings, defaults = study.main.settings, asdict(DEFAULTS)
    changed = [f"{name} = {value:g}" for name, value in asdict(settings.parameters).items() if value != defaults[name]]
    return (
        f"CVEL {VERSION}. Target: {TARGETS[str(settings.target)].title}. Model: {settings.model.upper()}, "
        f"{'with' if settings.guided else 'without'} landmark guidance. "
        f"Parameters: the defaults{', but for ' * bool(changed)}{', '.join(changed)}."
    )
