"""Train a net again: `python packaging/train.py blood DATA`, with the extra `train` installed.

DATA is the folder of public data that docs/test-data.md describes. With `--fold`, that part of the patients or heads
is left out, so that the weights can be judged on it.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from training import blood, ventricles
from training.folds import FOLDS, folds_of
from training.unet import UNet, fit

from cvel_app.core.resources import resource_path

Prepared = TypeVar("Prepared")

_SHIPPED_FOLD = {"blood": None, "ventricles": 0}  # the shipped net for the ventricles can so be judged on unseen heads
_STEPS = {"blood": 12000, "ventricles": 12000}


def train(net: str, data: Path, fold: int | None, steps: int, cache: Path | None) -> dict[str, np.ndarray]:
    def prepared(make: Callable[[Path], Prepared], source: Path) -> Prepared:
        kept = cache / f"{make.__name__}-{source.stem}.pt" if cache else None
        if kept and kept.exists():
            return torch.load(kept, weights_only=False)
        torch.manual_seed(int("".join(filter(str.isdigit, source.stem))))
        made = make(source)
        if kept:
            torch.save(made, kept)
        return made

    sources = [source for source, own in folds_of(net, data).items() if own != fold]
    if net == "blood":
        patients = [prepared(blood.patient_example, folder) for folder in sources]
        clear = [each for path in folds_of("ventricles", data) for each in prepared(blood.simulated_examples, path)]
        torch.manual_seed(0)
        return fit(UNet(blood.CHANNELS, blood.WIDTHS), blood.Batches(patients, clear), steps)
    heads = [head for path in sources for head in prepared(ventricles.simulated_from, path)]
    torch.manual_seed(0)
    return fit(UNet(ventricles.CHANNELS, ventricles.WIDTHS), ventricles.Batches(heads), steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("net", choices=_STEPS)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fold", type=int, choices=range(FOLDS), help="leave this part out; it needs --out")
    parser.add_argument("--out", type=Path, help="where the weights go, if not into resources/models")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the prepared heads here, for the next run")
    given = parser.parse_args()
    if given.fold is not None and given.out is None:
        parser.error("--fold needs --out, since those weights are not the ones to ship")
    torch.set_num_threads(1)  # the order of a sum, and so the weights, would depend on the number of threads
    torch.set_flush_denormal(True)
    fold = _SHIPPED_FOLD[given.net] if given.fold is None else given.fold
    weights = train(given.net, given.data, fold, given.steps or _STEPS[given.net], given.cache)
    np.savez_compressed(given.out or resource_path(f"models/{given.net}.npz"), allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
