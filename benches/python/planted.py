"""The default number of variables, on models whose true variables are known.

    python benches/python/planted.py

A fit on fresh samples is computed from the model's own covariance, so it has no sampling error.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sqppg
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]

SEEDS = 20
VARIABLES = 500
NOISE = 1.5
# The counts per component and view among which the best is sought.
COUNTS = (5, 10, 15, 20, 25, 30, 40, 50)
# Studies of unrelated views, the first ones among them that are permuted, and how often.
STUDIES, PERMUTED, PERMUTATIONS = 400, 100, 99


class Instance(NamedTuple):
    # From an estimator's parameters to its nonzeros and its fit on fresh samples.
    fit: Callable[..., tuple[int, float]]
    planted: int


def two_blocks(random: np.random.Generator, strength: float) -> Instance:
    """The fit is the variance that the components span, over what the true blocks span."""
    loadings = strength * (np.arange(VARIABLES) // 20 == np.arange(2)[:, None])
    table = random.normal(size=(100, 2)) @ loadings + random.normal(size=(100, VARIABLES))
    covariance = loadings.T @ loadings + np.eye(VARIABLES)
    deviations = np.sqrt(covariance.diagonal())
    correlations = covariance / np.outer(deviations, deviations)
    ideal = np.linalg.eigvalsh(correlations)[-2:].sum()

    def fit(**options: Any) -> tuple[int, float]:
        x = sqppg.SparsePCA(2, **options).fit(table).components_
        return np.count_nonzero(x), np.trace(x @ correlations @ x.T) / ideal

    return Instance(fit, 40)


def two_views(random: np.random.Generator, weakest: float) -> Instance:
    """The loadings are uniform from `weakest` to 1, and the fit is the scores' correlation."""
    loadings = random.uniform(weakest, 1, (2, VARIABLES)) * (np.arange(VARIABLES) < 15)
    factor = random.normal(size=(80, 1))
    views = [factor * own + NOISE * random.normal(size=(80, VARIABLES)) for own in loadings]

    def fit(**options: Any) -> tuple[int, float]:
        cca, correlation = sqppg.SparseMCCA(**options).fit(views), 1.0
        for standardised, scales, own in zip(cca.weights_, cca.scales_, loadings, strict=True):
            weights = standardised[:, 0] / scales
            correlation *= weights @ own / np.hypot(weights @ own, NOISE * np.linalg.norm(weights))
        return np.count_nonzero(np.vstack(cca.weights_)), correlation

    return Instance(fit, 30)


MODELS = [
    ("Two blocks, loadings 1", two_blocks, 1.0),
    ("Two blocks, loadings 0.5", two_blocks, 0.5),
    ("Two views, loadings 1", two_views, 1.0),
    ("Two views, loadings 0.5 to 1", two_views, 0.5),
]


def report_planted() -> None:
    print("| Model | Planted | Default | Best count | Best for each seed | `keep=0.9` |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, model, parameter in MODELS:
        instances = [model(np.random.default_rng(seed), parameter) for seed in range(SEEDS)]
        rules = [{}, {"keep": 0.9}, *({"n_nonzero": [count] * 2} for count in COUNTS)]
        # Rules, seeds, and the nonzeros and fit of each.
        ends = np.array([[one.fit(**rule) for one in instances] for rule in rules])
        default, kept, by_count = ends[0], ends[1], ends[2:]
        best = by_count[by_count[:, :, 1].mean(axis=1).argmax()]
        hindsight = by_count[by_count[:, :, 1].argmax(axis=0), range(SEEDS)]
        cells = [
            f"{end[:, 1].mean():.3f} ({np.median(end[:, 0]):.0f})"
            for end in (default, best, hindsight, kept)
        ]
        print(f"| {name} | {instances[0].planted} | {' | '.join(cells)} |")


def report_unrelated() -> None:
    reported, peaks, tested = [], [], []
    for seed in range(STUDIES):
        views = list(np.random.default_rng(seed).normal(size=(2, 80, VARIABLES)))
        permutations = PERMUTATIONS if seed < PERMUTED else 0
        cca = sqppg.SparseMCCA(cv=5, n_permutations=permutations).fit(views)
        reported.append(cca.held_out_correlations_[0, 0, 1])
        peaks.append(cca.tuning_["held_out"].max())
        tested.extend(cca.p_values_ if permutations else ())
    p_values = np.array(tested)
    # The p-values are multiples of one step, so the test compares the middles of the steps.
    uniformity = stats.kstest(p_values - 0.5 / (PERMUTATIONS + 1), "uniform").pvalue
    print(
        f"\nIn {STUDIES} studies of two unrelated views of 80 x {VARIABLES}, the held-out "
        f"correlation averages {np.mean(reported):.3f} ± {stats.sem(reported):.3f},\nwhile the "
        f"peak of the curve that chose the count averages {np.mean(peaks):.3f}. In the first "
        f"{PERMUTED}, with {PERMUTATIONS} permutations,\nthe p-values average "
        f"{p_values.mean():.2f}, {np.sum(p_values <= 0.05)} are at most 0.05, and Kolmogorov's "
        f"test of uniformity gives {uniformity:.2f}."
    )


if __name__ == "__main__":
    report_planted()
    report_unrelated()
