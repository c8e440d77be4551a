"""The convex quadratic programmes of Maros and Mészáros, beside Ipopt and POUNCE.

    python benches/python/maros_meszaros.py DIR [--verbose]

DIR/maros-meszaros holds files of min x'Px/2 + q'x + r with l <= Ax <= u. The last rows of A
are the bounds.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from nlp import BARRIER_RULES, NO_LIMIT, RIVALS, Matrix, Nlp, Run, with_rival, with_sqppg
from optimality import Array

TIME_LIMIT = 5.0
TOLERANCE = 1e-5


def load(path: Path) -> Nlp:
    data = scipy.io.loadmat(path)
    hessian, rows = Matrix(data["P"], dtype=float), Matrix(data["A"], dtype=float)
    slopes, least, most = (data[key].astype(float).ravel() for key in "qlu")
    least, most = (
        np.where(least <= -NO_LIMIT, -np.inf, least),
        np.where(most >= NO_LIMIT, np.inf, most),
    )
    m, constant = rows.shape[0] - slopes.size, float(data["r"].item())
    rows, triangle = rows[:m], Matrix(scipy.sparse.tril(hessian))
    return Nlp(
        x0=np.zeros(slopes.size),
        lower=least[m:],
        upper=most[m:],
        floor=least[:m],
        ceiling=most[:m],
        weights=np.zeros(slopes.size),
        objective=lambda x: float(x @ (hessian @ x / 2 + slopes)) + constant,
        gradient=lambda x: hessian @ x + slopes,
        constraints=lambda x: rows @ x,
        jacobian=lambda _: rows,
        objective_hessian=lambda _: hessian,
        constraint_hessian=None,
        lagrangian_hessian=lambda _x, _multipliers, factor: factor * triangle,
    )


def _price(values: Array, multipliers: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """The multipliers that press on a limit which exists, and their share of the duality gap."""
    limits = np.where(multipliers > 0, lower, upper)
    exists = np.isfinite(limits)
    gap = np.abs(multipliers[exists] * (values - limits)[exists]).sum()
    return np.where(exists, multipliers, 0.0), float(gap)


def error(nlp: Nlp, run: Run) -> float:
    """The largest of the duality gap, violation and dual residual, each relative to its terms.

    The gap adds up the size of each multiplier times its constraint's distance from the limit.
    So a tiny violation with a huge multiplier counts in full.
    """
    x, rows = run.x, nlp.jacobian(run.x)
    multipliers, gap = _price(rows @ x, run.multipliers, nlp.floor, nlp.ceiling)
    gradient, pull = nlp.gradient(x), rows.T @ multipliers
    force = gradient - pull
    # The force is a bound's multiplier or else a residual, whichever does less harm.
    objective_scale = max(1.0, abs(nlp.objective(x)))
    gradient_scale = max(1.0, np.abs(gradient).max(), np.abs(pull).max())
    distances = np.abs(x - np.where(force > 0, nlp.lower, nlp.upper))
    of_bounds = np.where(distances / objective_scale <= 1 / gradient_scale, force, 0.0)
    of_bounds, bound_gap = _price(x, of_bounds, nlp.lower, nlp.upper)
    residual = force - of_bounds
    gap += bound_gap + abs(float(residual @ x))
    size = max(1.0, np.abs(rows @ x).max(initial=0.0), np.abs(x).max())
    errors = (
        gap / objective_scale,
        np.abs(residual).max() / gradient_scale,
        nlp.violation(x) / size,
    )
    return float(np.max(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DIR")
    parser.add_argument("--verbose", action="store_true", help="list the failures")
    options = parser.parse_args()
    paths = sorted((options.data / "maros-meszaros").glob("*.mat"))
    if not paths:
        sys.exit(f"there are no .mat files in {options.data / 'maros-meszaros'}")
    solvers = [("sqppg", ""), *((name, rule) for name in RIVALS for rule in BARRIER_RULES)]
    runs: dict[tuple[str, str], dict[str, tuple[Run, bool]]] = {solver: {} for solver in solvers}
    for path in paths:
        nlp = load(path)
        for name, rule in solvers:
            run = with_rival(name, rule, nlp, TIME_LIMIT) if rule else with_sqppg(nlp, TIME_LIMIT)
            is_right = error(nlp, run) <= TOLERANCE
            runs[name, rule][path.stem] = (run, is_right)
            if options.verbose and not (is_right and run.claimed):
                print(path.stem, name, rule, error(nlp, run), run.message, file=sys.stderr)

    print(
        "| Solver | Solved | False successes | Own time over sqppg's "
        "| Total time over sqppg's | Not solved |"
    )
    print("| --- | --- | --- | ---: | ---: | --- |")
    solved = {
        solver: {
            name: run for name, (run, is_right) in outcomes.items() if is_right and run.claimed
        }
        for solver, outcomes in runs.items()
    }
    ours = solved[solvers[0]]
    for solver, outcomes in runs.items():
        false = [name for name, (run, is_right) in outcomes.items() if run.claimed and not is_right]
        pairs = [(run, ours[name]) for name, run in solved[solver].items() if name in ours]
        own, total = np.exp(
            np.log([(a.own_seconds / b.own_seconds, a.seconds / b.seconds) for a, b in pairs]).mean(
                axis=0
            )
        )
        missed = ", ".join(name for name in outcomes if name not in solved[solver])
        title = ", ".join(filter(None, solver))
        print(
            f"| {title} | {len(solved[solver])} of {len(paths)} | {len(false)} "
            f"| {own:.1f} | {total:.1f} | {missed} |"
        )


if __name__ == "__main__":
    main()
