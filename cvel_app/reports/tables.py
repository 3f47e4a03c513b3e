"""The tables of measurements and of convergence. Slices count from 1."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cvel_app.io.tables import write_csv
from cvel_app.reports.figures import VOLUMES, rounded, slice_figures, volume_figures, volume_note
from cvel_app.segmentation.result import Result
from cvel_app.solver.history import Record


def save_measurements(path: str | Path, result: Result, *, overwrite: bool = False) -> None:
    """Write a row for each slice and one for the total. What needs a spacing that the scan lacks is left empty."""
    measured, volumes = result.measurements, result.volumes
    rows: list[list[object]] = []
    for index in range(len(result.mask)):
        kinds = "; ".join(flag.kind for flag in result.flags if flag.slice == index)
        rows.append(
            [index + 1, *slice_figures(measured, index).values(), kinds, *volume_figures(volumes, index).values(), ""]
        )
    total = [int(measured.pixels.sum()), None, rounded(measured.volume_ml), rounded(measured.mean), ""]
    rows.append(["total", *total, *volume_figures(volumes).values(), volume_note(volumes)])
    mean = "mean_hu" if result.scan.hounsfield else "mean_grey"
    header = ["slice", "pixels", "area_mm2", "volume_ml", mean, "flags", *VOLUMES, "volumes_note"]
    write_csv(path, header, rows, overwrite=overwrite, scan=result.scan)


def save_history(path: str | Path, history: Mapping[int, Sequence[Record]], *, overwrite: bool = False) -> None:
    """Write a row for each iteration of each slice."""
    rows = [[index + 1, *record] for index in sorted(history) for record in history[index]]
    write_csv(path, ["slice", *Record._fields], rows, overwrite=overwrite)
