"""The tables of measurements and of convergence. Slices count from 1."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cvel_app.io.tables import write_csv
from cvel_app.reports.figures import (
    PART_VOLUMES,
    VOLUMES,
    part_figures,
    rounded,
    slice_figures,
    volume_figures,
    volume_note,
)
from cvel_app.reports.study import Study
from cvel_app.segmentation.result import Result
from cvel_app.solver.history import Record


def save_measurements(path: str | Path, study: Study, *, overwrite: bool = False) -> None:
    """Write a row for each slice and one for the total. What needs a spacing that the scan lacks is left empty.

    The main structure and the head's volumes come first, and then the columns of each other structure.
    """
    main, volumes = study.main, study.main.volumes
    own = ["pixels", "area_mm2", "volume_ml", "mean_hu" if main.scan.hounsfield else "mean_grey", "flags"]
    header = ["slice", *own, *VOLUMES, "volumes_note", *PART_VOLUMES]
    header += [f"{member.segment.name}: {column}" for member in study.members[1:] for column in own]
    rows = [
        [
            "total" if index is None else index + 1,
            *_cells(main, index),
            *volume_figures(volumes, index).values(),
            volume_note(volumes) if index is None else "",
            *part_figures(volumes, index).values(),
            *(cell for result in study.results[1:] for cell in _cells(result, index)),
        ]
        for index in (*range(len(main.mask)), None)
    ]
    write_csv(path, header, rows, overwrite=overwrite, scan=main.scan)


def _cells(result: Result, index: int | None) -> list[object]:
    measured = result.measurements
    if index is None:
        return [int(measured.pixels.sum()), None, rounded(measured.volume_ml), rounded(measured.mean), ""]
    kinds = "; ".join(flag.kind for flag in result.flags if flag.slice == index)
    return [*slice_figures(measured, index).values(), kinds]


def save_history(path: str | Path, history: Mapping[int, Sequence[Record]], *, overwrite: bool = False) -> None:
    """Write a row for each iteration of each slice."""
    rows = [[index + 1, *record] for index in sorted(history) for record in history[index]]
    write_csv(path, ["slice", *Record._fields], rows, overwrite=overwrite)
