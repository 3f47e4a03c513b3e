"""Where everything stands on the report's page. Lengths are in mm."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from cvel_app.core.version import VERSION
from cvel_app.core.words import round_length
from cvel_app.io.atomic import write_atomically
from cvel_app.io.outputs.overlay import Window
from cvel_app.reports.corrections import corrections
from cvel_app.reports.patient import scan_code
from cvel_app.reports.pdf import wording
from cvel_app.reports.pdf.pictures import Picture, pictures_of
from cvel_app.reports.pdf.sheet import BLACK, GREY, WHITE, Sheet
from cvel_app.reports.study import Study

_LEFT, _WIDTH, _GUTTER = 15.0, 180.0, 8.0
_COLUMN = (_WIDTH - _GUTTER) / 2
_TOP, _PICTURES, _TEXT, _FOOT = 13.0, 37.0, 160.0, 268.0  # the last leaves room for US Letter's shorter page
_ACROSS, _MOST_PICTURES = 3, 6
_MOST_STRUCTURES = 10  # with the totals, the notes and the rulers, they fill the column
_SMALL_PT = 7.0
_RULER = 240, 228, 66


def write_page(
    path: Path, study: Study, patient: Sequence[str], window: Window | None, *, overwrite: bool
) -> tuple[str, ...]:
    """`patient` is all that the page says of whose scan it is. Gives notes for the user."""
    scan = study.main.scan
    sheet = Sheet([*patient, *(segment.name for segment, _ in study.structures)])
    sheet.set_title(f"CVEL report on scan {scan_code(scan)}")
    sheet.set_creator(f"CVEL {VERSION}")
    sheet.line_of(_LEFT, _TOP + 2, _WIDTH, f"Scan {scan_code(scan)} · {date.today()}", colour=GREY, align="R")
    y = sheet.line_of(_LEFT, _TOP, _WIDTH, "CVEL measurements", 17)
    y = sheet.paragraphs(_LEFT, y, _WIDTH, _PICTURES - 5, [" · ".join(patient)] * bool(patient), 10.5)
    sheet.line_of(_LEFT, y, _WIDTH, wording.scan_text(study), colour=GREY)
    _draw_pictures(sheet, pictures_of(study, _MOST_PICTURES, window))
    _write_figures(sheet, study)
    _write_review(sheet, study)
    y = sheet.paragraphs(_LEFT, _FOOT, _WIDTH, _FOOT + 8, [wording.settings_text(study)], _SMALL_PT)
    sheet.paragraph(_LEFT, y + 1, _WIDTH, wording.NOTICE)
    write_atomically(path, bytes(sheet.output()), overwrite=overwrite, scan=scan)
    if sheet.unprintable:
        return ("No font on this machine has all the letters of a name, so the PDF gives their codes. Install one.",)
    return ()


def _draw_pictures(sheet: Sheet, pictures: Sequence[Picture]) -> None:
    across = min(len(pictures), _ACROSS)
    tile = np.array([_WIDTH / across, (_TEXT - _PICTURES - 3) / -(-len(pictures) // across)])
    for place, picture in enumerate(pictures):
        _draw_picture(sheet, picture, (_LEFT, _PICTURES) + tile * (place % across, place // across), tile - 0.6)


def _draw_picture(sheet: Sheet, picture: Picture, corner: np.ndarray, size: np.ndarray) -> None:
    scale = float((size / picture.image.size).min())
    origin = corner + (size - np.multiply(picture.image.size, scale)) / 2
    (left, top), (right, bottom), width = corner + 1, corner + size - 1, size[0] - 2
    sheet.block(corner[0], corner[1], size[0], size[1], BLACK)
    sheet.image(picture.image, origin[0], origin[1], picture.image.width * scale)

    def write(y: float, text: str, align: str) -> None:
        sheet.line_of(left, y, width, text, _SMALL_PT, WHITE, align)

    write(top, picture.title, "L")
    middle = (top + bottom) / 2 - 1.5
    for letter, y, align in zip(picture.letters, (middle, top, middle, bottom - 3), "LCRC", strict=False):
        write(y, letter, align)
    if picture.unit:
        per_unit = picture.pixels_per_unit * scale
        length = round_length(width / 3.5 / per_unit)
        sheet.stroke(right - length * per_unit, bottom, right, bottom, WHITE, 0.35)
        write(bottom - 3.6, f"{length:g} {picture.unit}", "R")
    for number, ends in picture.rulers.items():
        (x, y), (to_x, to_y) = origin + ends * scale
        for colour, line_width in ((BLACK, 0.6), (_RULER, 0.3)):
            sheet.stroke(x, y, to_x, to_y, colour, line_width)
        along = ends[1] - ends[0]
        x, y = (to_x - 1.8, to_y - 1.6) + 2.6 * along / max(float(np.hypot(*along)), 1e-9)  # just beyond its end
        sheet.block(x, y, 3.6, 3.2, BLACK)
        sheet.line_of(x, y, 3.6, str(number), _SMALL_PT, _RULER, "C")


def _write_figures(sheet: Sheet, study: Study) -> None:
    """The table is the pictures' legend too."""
    y, figures = sheet.heading(_LEFT, _TEXT, _COLUMN, "Structures"), wording.figures_of(study)
    if (more := len(figures) - _MOST_STRUCTURES) > 0:
        figures[_MOST_STRUCTURES:] = [wording.Figure(None, f"… and {more} more", "")]
    for colour, title, size, mean in (*figures, *wording.totals_of(study)):
        if colour is not None:
            sheet.block(_LEFT, y + 0.6, 2.8, 2.8, colour)
        sheet.line_of(_LEFT + 4.5, y, _COLUMN - 45, title)
        sheet.line_of(_LEFT, y, _COLUMN - 19, size, align="R")
        y = sheet.line_of(_LEFT, y, _COLUMN, mean, colour=GREY, align="R") + 0.4
    rulers = wording.ruler_texts(study)
    y = sheet.paragraphs(_LEFT, y + 1, _COLUMN, _FOOT - 2 - 20 * bool(rulers), wording.notes_on(study), _SMALL_PT)
    if rulers:
        sheet.paragraphs(_LEFT, sheet.heading(_LEFT, y + 3, _COLUMN, "Rulers"), _COLUMN, _FOOT - 2, rulers)


def _write_review(sheet: Sheet, study: Study) -> None:
    x, done = _LEFT + _COLUMN + _GUTTER, corrections(study) or ["None. The masks are automatic."]
    y = sheet.paragraphs(x, sheet.heading(x, _TEXT, _COLUMN, "Corrections"), _COLUMN, (_TEXT + _FOOT) / 2 - 8, done)
    y = sheet.heading(x, y + 3, _COLUMN, "Still flagged")
    sheet.paragraphs(x, y, _COLUMN, _FOOT - 2, wording.flag_texts(study))
