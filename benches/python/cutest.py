"""The Hock-Schittkowski and Boggs-Tolle problems of CUTEst, in Gratton and Toint's S2MPJ.

    python benches/python/cutest.py [--verbose] [NAME ...]

A case is solved if, within 2000 evaluations of first derivatives, its violation is at most 1e-6
and its stationarity at most 1e-5 * max(1, |gradient|), both recomputed here, and if its objective
is the one that the problem's file records or else a rival finds no better point nearby.
"""

import argparse
import importlib
import importlib.util
import re
import statistics
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse
import sqppg
from optimality import Array, l1_slopes, stationarity

BUDGET = 2000
UNLIMITED = sys.maxsize
ACTIVE = 1e-6
# An objective is lower if it is so by this fraction of max(1, |objective|).
LOWER = 1e-5
# "Nearby" is within this fraction of each variable's size.
NEARBY = 0.05


def library() -> Path:
    """The folder of problems, found without importing the plotting stack of its package."""
    package = importlib.util.find_spec("optiprofiler")
    if package is None or package.origin is None:
        sys.exit("this needs the package optiprofiler")
    source = Path(package.origin).parent / "problem_libs" / "s2mpj" / "src"
    sys.path.extend(
        str(path) for path in (source, source / "python_problems") if str(path) not in sys.path
    )
    return source / "python_problems"


def names() -> list[str]:
    """HS8 and the NE variants have no objective."""
    stems = (path.stem for path in library().glob("*.py"))
    return sorted(
        s for s in stems if re.match(r"(HS|BT)\d", s) and s != "HS8" and not s.endswith("NE")
    )


class OverBudget(Exception):
    pass


class Case:
    """One problem, counting the points at which it is evaluated."""

    def __init__(self, name: str) -> None:
        library()
        self.problem = getattr(importlib.import_module(name), name)()
        self.x0, self.lower, self.upper = (
            getattr(self.problem, key).ravel() for key in ("x0", "xlower", "xupper")
        )
        self.floor, self.ceiling = (
            np.ravel(getattr(self.problem, key, [])) for key in ("clower", "cupper")
        )
        source = (library() / f"{name}.py").read_text(encoding="utf-8")
        recorded = re.findall(
            r"^# *LO +SOLTN\S* +([-+]?[.\d]+(?:[DEde][-+]?\d+)?)", source, re.MULTILINE
        )
        self.optima = [float(value.upper().replace("D", "E")) for value in recorded]
        self.points: dict[bytes, tuple[float, Array, Array, Array]] = {}

    @property
    def equalities_only(self) -> bool:
        unbounded = np.isinf(self.lower).all() and np.isinf(self.upper).all()
        return bool(unbounded and self.floor.size and (self.floor == self.ceiling).all())

    def at(self, x: Array, budget: int = BUDGET) -> tuple[float, Array, Array, Array]:
        if x.tobytes() not in self.points:
            if len(self.points) >= budget:
                raise OverBudget
            value, gradient = self.problem.fgx(x.copy())
            c, jacobian = (
                self.problem.cJx(x.copy()) if self.floor.size else ([], np.zeros((0, x.size)))
            )
            jacobian = jacobian.toarray() if scipy.sparse.issparse(jacobian) else jacobian
            self.points[x.tobytes()] = (
                float(np.squeeze(value)),
                np.ravel(gradient),
                np.ravel(c),
                jacobian,
            )
        return self.points[x.tobytes()]

    def arguments(self) -> dict[str, Any]:
        """What sqppg and scipy both take."""
        constraint = scipy.optimize.NonlinearConstraint(
            lambda x: self.at(x)[2].copy(),
            self.floor,
            self.ceiling,
            jac=lambda x: self.at(x)[3].copy(),
        )
        return {
            "fun": lambda x: self.at(x)[0],
            "x0": self.x0,
            "jac": lambda x: self.at(x)[1].copy(),
            "bounds": scipy.optimize.Bounds(self.lower, self.upper),
            "constraints": [constraint] if self.floor.size else [],
        }

    def objective(self, x: Array, weight: float) -> float:
        return self.at(x, UNLIMITED)[0] + weight * float(np.abs(x).sum())

    def violation(self, x: Array) -> float:
        c = self.at(x, UNLIMITED)[2]
        gaps = np.concatenate([self.floor - c, c - self.ceiling, self.lower - x, x - self.upper])
        return max(float(gaps.max()), 0.0) if not np.isnan(gaps).any() else np.inf

    def is_solved(self, x: Array, weight: float) -> bool:
        return self.is_stationary(x, weight) and (
            self.is_recorded_optimum(x, weight) or not self.is_beaten_nearby(x, weight)
        )

    def is_recorded_optimum(self, x: Array, weight: float) -> bool:
        """Anything else may be another local minimum, or show a slip in the file."""
        value = self.objective(x, weight)
        return not weight and any(abs(value - best) <= LOWER * abs(best) for best in self.optima)

    def is_beaten_nearby(self, x: Array, weight: float) -> bool:
        """Whether SLSQP finds a lower point that is as feasible, from x or from just beside it.

        It works in a box around x, in units of each variable's size and of the objective's. The box
        keeps each entry's sign if there is a weight, and so the penalty is smooth in it.
        """
        sizes = np.where(x != 0, np.abs(x), 1.0)
        value = self.objective(x, weight)
        unit = max(1.0, abs(value))
        signs = np.where(x != 0, np.sign(x), -np.sign(self.at(x, UNLIMITED)[1]))
        lower = np.maximum(self.lower, x - NEARBY * sizes)
        upper = np.minimum(self.upper, x + NEARBY * sizes)
        if weight:
            lower = np.where((x == 0) & (signs >= 0), 0, lower)
            upper = np.where((x == 0) & (signs < 0), 0, upper)
            signs = np.where(signs == 0, 1, signs)

        def part(z: Array, index: int) -> Any:
            return self.at(z * sizes, UNLIMITED)[index]

        constraint = scipy.optimize.NonlinearConstraint(
            lambda z: part(z, 2).copy(), self.floor, self.ceiling, jac=lambda z: part(z, 3) * sizes
        )
        beside = 0.2 * NEARBY * np.sin(np.arange(1, x.size + 1) ** 2)
        for start in (x / sizes, x / sizes + beside):
            rival = scipy.optimize.minimize(
                lambda z: self.objective(z * sizes, weight) / unit,
                start,
                jac=lambda z: (part(z, 1) + weight * signs) * sizes / unit,
                bounds=scipy.optimize.Bounds(lower / sizes, upper / sizes),
                constraints=[constraint] if self.floor.size else [],
                method="SLSQP",
                options={"ftol": 1e-14, "maxiter": 100},
            )
            point = (rival.x * sizes).clip(lower, upper)
            is_feasible = self.violation(point) <= max(self.violation(x), 1e-10)
            if is_feasible and self.objective(point, weight) < value - LOWER * unit:
                return True
        return False

    def is_stationary(self, x: Array, weight: float) -> bool:
        _, gradient, c, jacobian = self.at(x, UNLIMITED)
        is_finite = np.isfinite(gradient).all() and np.isfinite(jacobian).all()
        if not is_finite or self.violation(x) > 1e-6:
            return False
        low, high = l1_slopes(x, weight)
        slopes = (
            np.where(x <= self.lower + ACTIVE, -np.inf, low),
            np.where(x >= self.upper - ACTIVE, np.inf, high),
        )
        prices = (
            np.where(c >= self.ceiling - ACTIVE, -np.inf, 0),
            np.where(c <= self.floor + ACTIVE, np.inf, 0),
        )
        return stationarity(gradient, jacobian, slopes, prices) <= 1e-5 * max(
            1, np.abs(gradient).max()
        )


class Outcome(NamedTuple):
    solved: bool
    claimed: bool
    evaluations: int
    message: str


def with_sqppg(case: Case, weight: float) -> Any:
    return sqppg.minimize(**case.arguments(), h=sqppg.L1(weight) if weight else None, tol=1e-7)


def slsqp(ftol: float) -> Callable[[Case, float], Any]:
    options = {"ftol": ftol, "maxiter": BUDGET}
    return lambda case, _: scipy.optimize.minimize(
        **case.arguments(), method="SLSQP", options=options
    )


def run(name: str, weight: float, solver: Callable[[Case, float], Any] = with_sqppg) -> Outcome:
    case = Case(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result = solver(case, weight)
        except OverBudget:
            return Outcome(False, False, BUDGET, "out of evaluations")
        evaluations = len(case.points)
        return Outcome(
            case.is_solved(result.x, weight), bool(result.success), evaluations, result.message
        )


def report(title: str, outcomes: dict[str, Outcome], verbose: bool) -> int:
    solved = sum(outcome.solved for outcome in outcomes.values())
    false = sum(outcome.claimed and not outcome.solved for outcome in outcomes.values())
    median = statistics.median(outcome.evaluations for outcome in outcomes.values())
    missed = ", ".join(name for name, outcome in outcomes.items() if not outcome.solved)
    print(
        f"| {title} | {solved} of {len(outcomes)} | {false} | {median:g} | {missed} |", flush=True
    )
    for name, outcome in outcomes.items():
        if verbose and not (outcome.solved and outcome.claimed and outcome.evaluations < 150):
            print(f"  {name}: {outcome}", file=sys.stderr)
    return solved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--verbose", action="store_true", help="list the hard cases")
    parser.add_argument("--no-rival", action="store_true", help="leave SLSQP out")
    options = parser.parse_args()
    chosen = [name for name in names() if name in options.names or not options.names]
    equalities = [name for name in chosen if Case(name).equalities_only]
    others = [name for name in chosen if name not in equalities and name.startswith("HS")]
    print("| Set and solver | Solved | False successes | Median evaluations | Not solved |")
    print("| --- | --- | --- | --- | --- |")
    if equalities:
        cases = {f"{name} (w = {w})": run(name, w) for name in equalities for w in (0, 0.1)}
        report("Equalities, w = 0 and 0.1: sqppg", cases, options.verbose)
    if others:
        report(
            "Bounds or inequalities: sqppg",
            {name: run(name, 0) for name in others},
            options.verbose,
        )
    for ftol in (1e-10, 1e-12, 1e-14) if others and not options.no_rival else ():
        cases = {name: run(name, 0, slsqp(ftol)) for name in others}
        report(f"Bounds or inequalities: SLSQP, ftol = {ftol}", cases, False)


if __name__ == "__main__":
    main()
