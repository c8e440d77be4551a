"""CUTEst's constrained problems from A to K with up to 100 variables and constraints, beside Ipopt.

    python benches/python/constrained.py [--verbose] [NAME ...]

Each solver has at most 1000 points at which to evaluate the problem, with Hessians and without. A
case is solved if its answer passes the test of stationarity in `cutest.py`.
"""

import argparse
import csv
import multiprocessing
import sys
import warnings
from typing import NamedTuple

import numpy as np
from cutest import UNLIMITED, Case, OverBudget, library
from nlp import BARRIER_RULES, Matrix, Nlp, Run, with_rival, with_sqppg
from optimality import Array

BUDGET = 1000
LARGEST = 100
# Evaluations take nearly all of a run's time, which this only keeps within bounds.
TIME_LIMIT = 10.0
# With its defaults, Ipopt ends too far from its bounds for the test.
TIGHT = {"tol": 1e-10, "bound_relax_factor": 1e-10}
SOLVERS = [(name, hessians) for hessians in (True, False) for name in ("sqppg", *BARRIER_RULES)]


def names() -> list[str]:
    """Those with an objective. The others are systems of equations."""
    with (library().parent.parent / "probinfo_python.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if "A" <= row["problem_name"][0] <= "K"]
    return [
        row["problem_name"]
        for row in rows
        if row["ptype"] in "ln"
        and row["isfeasibility"] == "0"
        and max(int(row["dim"]), int(row["mcon"])) <= LARGEST
    ]


def _in_full(matrix: Array, pattern: Array) -> Matrix:
    """Zeros are stored too, so that the pattern never changes."""
    starts = np.r_[0, pattern.sum(axis=1).cumsum()]
    return Matrix((matrix[pattern], np.nonzero(pattern)[1], starts), matrix.shape)


def statement(case: Case) -> Nlp:
    n, m = case.x0.size, case.floor.size

    def of_objective(x: Array) -> Array:
        return Matrix(case.problem.fgHx(x.copy())[2]).toarray()

    def of_constraints(x: Array, weights: Array) -> Array:
        hessians = zip(weights, case.problem.cJHx(x.copy())[2], strict=True)
        return sum(
            (weight * Matrix(hessian).toarray() for weight, hessian in hessians), np.zeros((n, n))
        )

    def of_lagrangian(x: Array, multipliers: Array, factor: float) -> Matrix:
        hessian = factor * of_objective(x) + of_constraints(x, multipliers)
        return _in_full(hessian, np.tri(n, dtype=bool))

    return Nlp(
        case.x0,
        case.lower,
        case.upper,
        case.floor,
        case.ceiling,
        np.zeros(n),
        objective=lambda x: case.at(x, BUDGET)[0],
        gradient=lambda x: case.at(x, BUDGET)[1].copy(),
        constraints=lambda x: case.at(x, BUDGET)[2].copy(),
        jacobian=lambda x: _in_full(case.at(x, BUDGET)[3], np.ones((m, n), bool)),
        objective_hessian=of_objective,
        constraint_hessian=of_constraints,
        lagrangian_hessian=of_lagrangian,
    )


class Outcome(NamedTuple):
    solved: bool
    claimed: bool
    evaluations: int
    message: str


def run(name: str, solver: str, hessians: bool, **settings: str) -> Outcome:
    """`solver` is sqppg or one of Ipopt's barrier rules."""
    case = Case(name)
    nlp = statement(case)
    answer: Run
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if solver == "sqppg":
                answer = with_sqppg(nlp, TIME_LIMIT, hessians, tol=1e-7, **settings)
            else:
                answer = with_rival("Ipopt", solver, nlp, TIME_LIMIT, hessians, **TIGHT)
        except (OverBudget, ArithmeticError, ValueError) as error:
            return Outcome(False, False, BUDGET, repr(error))
        evaluations = len(case.points)
        case.at(answer.x, UNLIMITED)
        return Outcome(case.is_stationary(answer.x, 0), answer.claimed, evaluations, answer.message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--verbose", action="store_true", help="list the failures")
    options = parser.parse_args()
    chosen = [name for name in names() if name in options.names or not options.names]
    print("| Derivatives | Solver | Solved | Claimed, but not stationary | Median evaluations |")
    print("| --- | --- | --- | --- | --- |")
    with multiprocessing.Pool() as pool:
        for solver, hessians in SOLVERS:
            outcomes = pool.starmap(run, [(name, solver, hessians) for name in chosen], chunksize=1)
            solved = sum(outcome.solved for outcome in outcomes)
            false = sum(outcome.claimed and not outcome.solved for outcome in outcomes)
            median = np.median([outcome.evaluations for outcome in outcomes])
            title = solver if solver == "sqppg" else f"Ipopt, {solver}"
            kind = "First and second" if hessians else "First"
            print(
                f"| {kind} | {title} | {solved} of {len(chosen)} | {false} | {median:g} |",
                flush=True,
            )
            for name, outcome in zip(chosen, outcomes, strict=True):
                if options.verbose and not outcome.solved:
                    print(f"  {name}: {outcome}", file=sys.stderr)


if __name__ == "__main__":
    main()
