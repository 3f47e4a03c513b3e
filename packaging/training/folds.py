"""Which patients, or which label maps, each fold of a cross-validation leaves out."""

from pathlib import Path

FOLDS = 3


def folds_of(net: str, data: Path) -> dict[Path, int]:
    """They are dealt out in turn. Patients go by their number of outlined slices, so each fold has large bleeds."""
    if net == "blood":
        patients = sorted(folder for folder in (data / "bleeds").iterdir() if folder.is_dir())
        sources = sorted(patients, key=lambda folder: -len(list(folder.glob("blood/*"))))
    else:
        sources = sorted((data / "ventricles").glob("*.npz"))
    return {source: number % FOLDS for number, source in enumerate(sources)}
