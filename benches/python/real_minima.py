"""Sparse PCA of real data: the mean objective over twenty starts, beside LSq-I's.

python benches/python/real_minima.py DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path

import command
import numpy as np
from sklearn.datasets import load_digits

STARTS = 20
# For each set, a moderate weight and one under which most loadings vanish.
CASES = [
    ("wine", 3, 0.5),
    ("wine", 5, 1.0),
    ("digits", 8, 0.5),
    ("digits", 5, 1.0),
    ("pitprops_corr", 6, 0.5),
    ("tcga_mrna", 3, 1.5),
    ("tcga_mrna", 5, 3.0),
    ("tcga_protein", 3, 1.0),
    ("tcga_protein", 5, 2.0),
    ("tcga_mirna", 5, 2.0),
]
# The constants of the splitting were chosen on seed 0.
SEED = 1


def compare(path: Path, components: int, weight: float) -> None:
    line = ["spca", path, "-k", components, "--weight", weight, "--starts", STARTS, "--seed", SEED]
    if path.stem.endswith("_corr"):
        line.append("--covariance")
    runs = [command.run(*line), command.run(*line, "--method", "lsq-i")]
    ours, theirs = (np.array(run["starts"]["objectives"]) for run in runs)
    size = abs(theirs.mean())
    error = (ours - theirs).std(ddof=1) / np.sqrt(STARTS)
    print(
        f"| {path.stem}, k = {components}, weight {weight} | {ours.mean():.3f} "
        f"| {theirs.mean():.3f} | {(ours - theirs).mean() / size:+.2%} | {error / size:.2%} "
        f"| {runs[1]['seconds'] / runs[0]['seconds']:.1f} |"
    )


def main() -> None:
    print("| Data | Ours | LSq-I | Ours is higher by | Standard error | Its time over ours |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        own = {"wine": Path("docs/examples/wine.csv"), "digits": Path(folder) / "digits.npy"}
        np.save(own["digits"], load_digits().data)
        for name, components, weight in CASES:
            compare(own.get(name, Path(sys.argv[1]) / f"{name}.csv"), components, weight)


if __name__ == "__main__":
    main()
