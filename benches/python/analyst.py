"""Sparse PCA at equal numbers of nonzeros, beside scikit-learn's, on one thread.

    python benches/python/analyst.py DATA_FOLDER

For each case sqppg is fitted first. scikit-learn's alpha is then bisected to the same number of
nonzeros, and the faster of its two solvers is timed at that alpha. No search is timed for it, while
sqppg's `n_nonzero` rows include their own.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import sqppg
from sklearn import decomposition
from sklearn.datasets import load_wine
from threadpoolctl import threadpool_limits

# The data set, its components, and what is asked of sqppg.
CASES = [
    ("pitprops_corr", 6, {"alpha": 0.5}),
    ("wine", 3, {"alpha": 0.5}),
    ("colon", 4, {"alpha": 4.0}),
    ("colon", 4, {"n_nonzero": 50}),
    ("tcga_mrna", 3, {"alpha": 1.5}),
    ("tcga_mrna", 3, {"n_nonzero": 20}),
]


def load(folder, name):
    """Standardised samples, or None if the file is missing."""
    path = folder / f"{name}.csv"
    if name == "wine":
        table = load_wine().data
    elif not path.exists():
        return None
    else:
        frame = pd.read_csv(path)
        table = frame.drop(columns="Unnamed: 0", errors="ignore").to_numpy(float)
    if name == "pitprops_corr":
        # scikit-learn needs samples, and these have exactly the published correlations.
        root = np.linalg.cholesky(table).T
        table = np.vstack([root, -root])
    return (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)


def timed(estimator, table, repeats):
    """The fitted loadings, and the least time of several fits."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        estimator.fit(table)
        seconds.append(time.perf_counter() - began)
    return estimator.components_.T, min(seconds)


def peer(components, alpha, method):
    return decomposition.SparsePCA(components, alpha=alpha, method=method, random_state=0)


def matching_alpha(table, components, nonzeros, steps):
    """The alpha whose count is nearest. Above the norm of a column, nothing is left."""
    low, high, tried = 0.0, np.sqrt(len(table)), []
    for _ in range(steps):
        alpha = (low + high) / 2
        count = np.count_nonzero(peer(components, alpha, "cd").fit(table).components_)
        tried.append((abs(count - nonzeros), alpha))
        if tried[-1][0] <= 0.01 * nonzeros:
            break
        low, high = (alpha, high) if count > nonzeros else (low, alpha)
    return min(tried)[1]


def figures(table, loadings):
    """Nonzeros, the adjusted share of the variance in the best greedy order, and max |X'X - I|."""
    scores, explained = table @ loadings, 0.0
    for _ in range(loadings.shape[1]):
        best = scores[:, np.argmax((scores**2).sum(axis=0))].copy()
        if best @ best > 0:
            explained += best @ best
            scores = scores - np.outer(best, best @ scores) / (best @ best)
    skew = abs(loadings.T @ loadings - np.eye(loadings.shape[1])).max()
    return f"{np.count_nonzero(loadings)}", f"{explained / (table**2).sum():.1%}", f"{skew:.0e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="a rough match, and no repeats")
    arguments = parser.parse_args()
    repeats, steps = (1, 3) if arguments.quick else (3, 14)
    methods = ["cd"] if arguments.quick else ["cd", "lars"]
    warnings.filterwarnings("ignore", module="sklearn")
    print("Each pair is sqppg / scikit-learn.\n")
    print(
        "| Data | Asked | Nonzeros | Adjusted variance | Orthogonality error | ms | Speed ratio |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    missing = set()
    for name, components, request in CASES:
        if (table := load(arguments.folder, name)) is None:
            missing.add(name)
            continue
        estimator = sqppg.SparsePCA(components, n_jobs=1, **request)
        ours, our_time = timed(estimator, table, 3 * repeats)
        alpha = matching_alpha(table, components, np.count_nonzero(ours), steps)
        trials = {m: peer(components, alpha, m).set_params(max_iter=10) for m in methods}
        method = min(methods, key=lambda m: timed(trials[m], table, 1)[1])
        theirs, their_time = timed(peer(components, alpha, method), table, repeats)
        pairs = map(" / ".join, zip(figures(table, ours), figures(table, theirs), strict=True))
        asked = ", ".join(f"{key}={value}" for key, value in request.items())
        times = f"{1e3 * our_time:.1f} / {1e3 * their_time:.1f} ({method})"
        cells = [f"{name}, k={components}", asked, *pairs, times, f"{their_time / our_time:.1f}"]
        print(f"| {' | '.join(cells)} |", flush=True)
    if missing:
        print(f"\nSkipped, since the folder lacks them: {', '.join(sorted(missing))}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
