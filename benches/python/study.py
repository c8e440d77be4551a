"""Whole studies with the default sparsity: their times, and the TCGA study beside cca-zoo.

python benches/python/study.py DATA_FOLDER
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sqppg
from cca_zoo.model_selection import GridSearchCV
from cca_zoo.sparse import ADMMCCA, IPLSCCA, PMDCCA, SpanCCA
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, StratifiedShuffleSplit

Array = NDArray[np.float64]
# From standardised views and their labels to the weights of each view.
Method = Callable[[list[Array], Any], list[Array]]

VIEWS = ("tcga_mrna", "tcga_mirna", "tcga_protein")
SPLITS, COMPONENTS, REPEATS = 10, 2, 3
TCGA = "mcca " + " ".join(f"{name}.csv" for name in (*VIEWS, "tcga_subtype")) + " -k 2"
COMMANDS = [
    ("TCGA with its subtypes, `-k 2`", TCGA),
    (
        "The same with 200 permutations and 200 resamples",
        f"{TCGA} --permutations 200 --bootstrap 200",
    ),
    ("Sparse PCA of pbmc, `-k 10`", "spca pbmc.csv -k 10"),
]

# A tolerance of 1e-3 gives the same scores as cca-zoo's default, several times as fast. The last
# entry of each list leaves the outcome unpenalised.
ZOO = {"n_components": COMPONENTS, "tol": 1e-3, "random_state": 0}
RIVALS = [
    (
        IPLSCCA(**ZOO),
        {"alpha": [[a] * 3 + [1e-6] for a in (0.05, 0.1, 0.2, 0.4)], "l1_ratio": [0.1, 0.5, 1.0]},
    ),
    (ADMMCCA(**ZOO), {"alpha": [[a] * 3 + [0.0] for a in (0.01, 0.03, 0.1, 0.3, 1.0)]}),
    (PMDCCA(**ZOO), {"l1_bound": [[b] * 3 + [1.0] for b in (0.1, 0.15, 0.2, 0.3, 0.5, 0.7)]}),
    (SpanCCA(**ZOO), {"span": [[s] * 3 + [3] for s in (3, 5, 10, 20, 50, 100)]}),
]


def report_times(folder: Path) -> None:
    print("| Command, on two threads and with `--out` | Seconds |\n| --- | --- |")
    for name, line in COMMANDS:
        seconds = []
        for _ in range(REPEATS):
            with tempfile.TemporaryDirectory() as out:
                command = [
                    sys.executable,
                    "-m",
                    "sqppg",
                    *line.split(),
                    "--threads",
                    "2",
                    "--out",
                    out,
                ]
                began = time.perf_counter()
                subprocess.run(command, cwd=folder, capture_output=True, check=True)
                seconds.append(time.perf_counter() - began)
        print(f"| {name} | {np.median(seconds):.1f} |")


def ours(views: list[Array], labels: Any, **options: Any) -> list[Array]:
    return sqppg.SparseMCCA(COMPONENTS, n_jobs=1, **options).fit(views, labels).weights_


def rival(estimator: Any, grid: dict[str, Any], views: list[Array], labels: Any) -> list[Array]:
    outcome = pd.get_dummies(labels).to_numpy(float)
    outcome = (outcome - outcome.mean(axis=0)) / outcome.std(axis=0, ddof=1)
    search = GridSearchCV(estimator, grid, cv=KFold(5, shuffle=True, random_state=0))
    return list(search.fit([*views, outcome]).best_estimator_.weights_[:-1])


def judge(method: Method, views: list[Array], labels: Any, train: Any, test: Any) -> list[float]:
    """Variables per component, each component's test correlation, the accuracy, and seconds."""
    views = [(view - view[train].mean(axis=0)) / view[train].std(axis=0, ddof=1) for view in views]
    began = time.perf_counter()
    weights = method([view[train] for view in views], labels[train])
    seconds = time.perf_counter() - began
    scores = np.array([view @ own for view, own in zip(views, weights, strict=True)])
    pairs = np.triu_indices(len(views), 1)
    links = [
        np.nan_to_num(np.corrcoef(scores[:, test, k]))[pairs].mean() for k in range(COMPONENTS)
    ]
    joined = np.hstack(list(scores))
    classifier = LinearDiscriminantAnalysis().fit(joined[train], labels[train])
    variables = np.count_nonzero(np.vstack(weights)) / COMPONENTS
    return [variables, *links, classifier.score(joined[test], labels[test]), seconds]


def report_rivals(folder: Path) -> None:
    frames = [pd.read_csv(folder / f"{name}.csv", index_col=0) for name in (*VIEWS, "tcga_subtype")]
    *views, labels = (frame.loc[frames[0].index].to_numpy() for frame in frames)
    labels = labels[:, 0]
    splits = list(
        StratifiedShuffleSplit(SPLITS, test_size=0.3, random_state=0).split(labels, labels)
    )
    methods: list[tuple[str, Method]] = [("sqppg", ours)]
    methods += [(f"`{type(one).__name__}`", partial(rival, one, grid)) for one, grid in RIVALS]
    print("\n| Method | Variables | Correlation, CC1 | CC2 | Accuracy | Seconds | Time over ours |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    times = []
    for name, method in methods:
        figures = np.array([judge(method, views, labels, *split) for split in splits])
        means, errors = figures.mean(axis=0), figures.std(axis=0, ddof=1) / np.sqrt(SPLITS)
        times.append(means[-1])
        merits = " | ".join(f"{means[k]:.3f} ± {errors[k]:.3f}" for k in (1, 2, 3))
        cost = f"{times[-1]:.2f} | {times[-1] / times[0]:.1f}"
        print(f"| {name} | {np.median(figures[:, 0]):.0f} | {merits} | {cost} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    # Heavy penalties in the rivals' grids leave no variable, and they warn of it.
    warnings.simplefilter("ignore")
    report_times(folder)
    report_rivals(folder)


if __name__ == "__main__":
    main()
