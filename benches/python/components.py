"""Many components: the default beside the published methods, all through the `sqppg` command.

python benches/python/components.py DATA_FOLDER
"""

import math
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import command
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from optimality import Array

TOLERANCE = 1e-6
# LSq-II is stopped at this many times our time.
LONG_PATIENCE = 15
# The others are stopped at this many times, or at LSq-II's time if that is less.
PATIENCE = 5
OTHERS = ["lsq-i", "rpn-cg", "manpg-ada", "sqp-pg"]
DOUBLING = [8, 16, 32, 64]
SEEDS = 3


class Case(NamedTuple):
    name: str
    arguments: list[object]
    components: int
    weight: float
    gradient: Callable[[Array], Array]

    def run(self, *more: object) -> dict[str, Any]:
        return command.run(*self.arguments, "-k", self.components, "--weight", self.weight, *more)

    def residual(self, answer: dict[str, Any]) -> float:
        """The KKT residual of the returned point and multipliers, recomputed in numpy."""
        x = np.array(answer["solution"])
        gradient = self.gradient(x)
        slope = 2 * x @ np.reshape(answer["multipliers"], (self.components, -1)) - gradient
        nearest = np.where(x == 0, slope.clip(-self.weight, self.weight), self.weight * np.sign(x))
        scale = max(np.abs(gradient).max(), self.weight, 1.0)
        violation = np.abs(x.T @ x - np.eye(self.components)).max()
        return float(max(np.abs(slope - nearest).max() / scale, violation))


def second_differences(points: int) -> Any:
    """Half the negative Laplacian on a circle of length 50."""
    shift = scipy.sparse.eye_array(points, k=1) + scipy.sparse.eye_array(points, k=1 - points)
    return (2 * scipy.sparse.eye_array(points) - shift - shift.T) * (points / 50) ** 2 / 2


def line_modes(points: int, components: int, weight: float) -> Case:
    operator = second_differences(points)
    arguments: list[object] = ["modes", "--points", points]
    return Case(f"{points} points", arguments, components, weight, lambda x: 2 * operator @ x)


def grid_modes(folder: Path) -> Case:
    operator = scipy.sparse.kronsum(second_differences(64), second_differences(64))
    scipy.io.mmwrite(folder / "grid.mtx", operator)
    arguments: list[object] = ["modes", "--operator", folder / "grid.mtx"]
    return Case("64 x 64 grid", arguments, 25, 0.03, lambda x: 2 * operator @ x)


def sparse_pca(path: Path, components: int, weight: float) -> Case:
    table = pd.read_csv(path).select_dtypes("number").to_numpy(float)
    table = table - table.mean(axis=0)
    table /= np.linalg.norm(table, axis=0)
    return Case(path.stem, ["spca", path], components, weight, lambda x: -2 * table.T @ (table @ x))


def solved(case: Case, *more: object) -> dict[str, Any]:
    answer = case.run(*more)
    if case.residual(answer) > TOLERANCE:
        sys.exit(f"{case.name}: the residual is {case.residual(answer):.1e}")
    return answer


def compare(case: Case) -> tuple[float, float]:
    """Prints a row, and returns our lead over LSq-II and a lower bound on that over all."""
    ours = solved(case)
    lsq = case.run("--method", "lsq-ii", "--time-limit", LONG_PATIENCE * ours["seconds"])
    lsq_ratio = lsq["seconds"] / ours["seconds"]
    over = "" if case.residual(lsq) <= TOLERANCE else "over "
    limit, fastest = min(lsq["seconds"], PATIENCE * ours["seconds"]), "none"
    for method in OTHERS:
        answer = case.run("--method", method, "--time-limit", limit)
        if case.residual(answer) <= TOLERANCE and answer["seconds"] < limit:
            limit = answer["seconds"]
            fastest = f"{method}: {limit:.1f} s, {answer['objective']:.6g}"
    print(
        f"| {case.name}, k = {case.components}, weight {case.weight} | {ours['seconds']:.2f} "
        f"| {ours['objective']:.6g} | {over}{lsq['seconds']:.1f} | {lsq['objective']:.6g} "
        f"| {case.residual(lsq):.0e} | {over}{lsq_ratio:.1f} | {fastest} |",
        flush=True,
    )
    return lsq_ratio, limit / ours["seconds"]


def doubling() -> None:
    print("\n| Modes of 2048 points | Seconds | Time over half as many |\n| ---: | ---: | ---: |")
    last = math.nan
    for components in DOUBLING:
        case = line_modes(2048, components, 0.4)
        times = [solved(case, "--seed", seed)["seconds"] for seed in range(SEEDS)]
        seconds = statistics.median(times)
        ratio = "" if math.isnan(last) else f"{seconds / last:.1f}"
        print(f"| {components} | {seconds:.3f} | {ratio} |")
        last = seconds


def main() -> None:
    data = Path(sys.argv[1])
    print(
        "| Problem | Ours, s | Objective | LSq-II, s | Its objective | Its KKT | Ratio "
        f"| Others within {PATIENCE} times |"
    )
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |")
    with tempfile.TemporaryDirectory() as folder:
        cases = [
            sparse_pca(data / "colon.csv", 40, 1.0),
            sparse_pca(data / "pbmc.csv", 50, 0.3),
            line_modes(512, 32, 0.1),
            line_modes(2048, 32, 0.4),
            line_modes(2048, 64, 0.4),
            grid_modes(Path(folder)),
        ]
        over_lsq, over_all = zip(*map(compare, cases), strict=True)
    print(
        f"\nThe lead over LSq-II is at least **{statistics.geometric_mean(over_lsq):.1f}** in the "
        f"geometric mean. That over every method is at least {min(over_all):.1f} on each row."
    )
    doubling()


if __name__ == "__main__":
    main()
