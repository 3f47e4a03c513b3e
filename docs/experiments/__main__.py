"""Draw the figures of docs/experiments.md and rewrite its tables: python -m docs.experiments [FOLDER]

With a folder, the page and its figures go there, and the docs stay as they are.
"""

import sys
from pathlib import Path

from docs.experiments import ablation, brain, convergence, shapes

DOCS = Path(__file__).resolve().parents[1]
EXPERIMENTS = {
    "models": shapes.models,
    "count": shapes.landmark_count,
    "removal": shapes.landmark_removal,
    "hand": convergence.hand_iterations,
    "picking": brain.picking,
    "noise": brain.noise,
    "ablation": ablation.ablation,
}


def main(folder: Path) -> None:
    page = (DOCS / "experiments.md").read_text(encoding="utf-8")
    (folder / "images").mkdir(parents=True, exist_ok=True)
    for name, experiment in EXPERIMENTS.items():
        finding = experiment()
        finding.save_figure(folder / "images" / f"experiment-{name}.png")
        before, after = page.split(f"<!-- {name} -->")
        page = f"{before}<!-- {name} -->\n\n{finding.table()}\n\n{after[after.index('<!-- end -->') :]}"
        print(f"{name}\n{finding.table()}\n")
    (folder / "experiments.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS)
