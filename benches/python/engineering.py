"""The engineering models beside Ipopt and POUNCE, with exact Hessians and without.

python benches/python/engineering.py [NAME ...]
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.optimize
import sqppg
from derivatives import differentiate
from in_casadi import ipopt, run_ipopt, stated
from models import MODELS, Model, pglib
from nlp import BARRIER_RULES, Nlp, Run, kkt_residual, with_rival, with_sqppg

TIME_LIMIT = 20.0
# A run is repeated this often, or until its repeats have taken this many seconds.
REPEATS = 5
REPEAT_SECONDS = 2.0
# Our answer must have this residual, and be within this fraction of the listed value or below it.
TOLERANCE = 1e-6
# A rival's need only be claimed, and be within this fraction.
RIVAL_TOLERANCE = 1e-3
LARGE_GRID = ("pegase_9241", partial(pglib, case="case9241_pegase"), 6243090.4)
RIVAL_TIME_LIMIT = 60.0


def fastest(run: Callable[[], Run]) -> Run:
    runs = [run()]
    while len(runs) < REPEATS and sum(each.seconds for each in runs) < REPEAT_SECONDS:
        runs.append(run())
    return min(runs, key=lambda each: each.own_seconds)


def reaches(nlp: Nlp, run: Run, value: float, tolerance: float) -> bool:
    return run.claimed and nlp.value(run.x) <= value + tolerance * abs(value)


def is_solved(nlp: Nlp, run: Run, value: float) -> bool:
    residual = kkt_residual(nlp, run.x, run.multipliers)
    return reaches(nlp, run, value, TOLERANCE) and residual <= TOLERANCE


def fastest_rival(
    build: Callable[[Model], None], value: float, with_pounce: bool
) -> tuple[str, Run]:
    """No other Ipopt may be loaded beside CasADi's, which would then use that one's library."""
    split, runs = differentiate(build, split=True), []
    nlp, arguments, _ = stated(build, split=True)
    for rule in BARRIER_RULES:
        solver = ipopt(nlp, rule, RIVAL_TIME_LIMIT)
        runs.append(("Ipopt", fastest(partial(run_ipopt, solver, rule, arguments))))
        if with_pounce:
            runs.append(("POUNCE", fastest(partial(with_rival, "POUNCE", rule, split, TIME_LIMIT))))
    good = [(name, run) for name, run in runs if reaches(split, run, value, RIVAL_TOLERANCE)]
    if not good:
        sys.exit(f"no rival reaches the value {value}")
    return min(good, key=lambda pair: pair[1].own_seconds)


def without_hessians(nlp: Nlp, value: float) -> str:
    run = with_sqppg(nlp, TIME_LIMIT, hessians=False)
    return f"{run.seconds:.2f}" if is_solved(nlp, run, value) else "not solved"


def compare(
    name: str, build: Callable[[Model], None], value: float, is_large: bool
) -> tuple[float, float]:
    """Prints a row, and returns the rival's own time and total time over ours."""
    nlp = differentiate(build)
    ours = fastest(partial(with_sqppg, nlp, TIME_LIMIT))
    if not is_solved(nlp, ours, value):
        sys.exit(f"{name} is not solved: {nlp.value(ours.x)} for {value}, {ours.message}")
    rival_name, rival = fastest_rival(build, value, with_pounce=not is_large)
    penalised = ours.x[nlp.weights > 0]
    ratios = rival.own_seconds / ours.own_seconds, rival.seconds / ours.seconds
    cells = [
        name,
        f"{nlp.x0.size} x {nlp.floor.size}",
        f"{ours.method}, {ours.iterations}",
        f"{kkt_residual(nlp, ours.x, ours.multipliers):.0e}",
        f"{np.sum(penalised == 0)} of {penalised.size}" if penalised.size else "",
        f"{1e3 * ours.own_seconds:.0f} / {1e3 * ours.seconds:.0f}",
        f"{rival_name}, {rival.method}, {rival.iterations}",
        f"{1e3 * rival.own_seconds:.0f} / {1e3 * rival.seconds:.0f}",
        f"{ratios[0]:.1f} / {ratios[1]:.1f}",
        "" if is_large else without_hessians(nlp, value),
    ]
    print("|", " | ".join(cells), "|", flush=True)
    return ratios


def many_inequalities() -> str:
    """The cubic nearest to exp in the max norm on 1000 points, beside SLSQP."""
    t, cost = np.linspace(-1, 1, 1000), np.eye(5)[4]
    powers = np.vander(t, 4)
    rows = np.c_[np.r_[powers, -powers], np.ones(2 * t.size)]
    constraint = scipy.optimize.LinearConstraint(rows, np.r_[np.exp(t), -np.exp(t)], np.inf)
    solvers = (sqppg.minimize, partial(scipy.optimize.minimize, method="SLSQP", tol=1e-10))
    times = []
    for minimize in solvers:
        seconds = []
        for _ in range(REPEATS):
            began = time.perf_counter()
            result = minimize(
                lambda x: x[4], np.zeros(5), jac=lambda _: cost, constraints=constraint
            )
            seconds.append(time.perf_counter() - began)
        if not result.success or abs(result.fun - 0.00552836) > 1e-8:
            sys.exit(f"the nearest cubic was missed: {result}")
        times.append(1e3 * min(seconds))
    return (
        "The cubic nearest to eᵗ in the max norm has 2000 inequalities. It takes "
        f"{times[0]:.1f} ms, which is {times[0] / times[1]:.1f} times SLSQP's {times[1]:.1f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    names = parser.parse_args().names
    print(
        "| Model | n x m | Method, iterations | KKT | Exact zeros | Own / total ms "
        "| Fastest rival, iterations | Its own / total ms | Ratios | First derivatives alone, s |"
    )
    print("| --- | --- | --- | ---: | ---: | ---: | --- | ---: | ---: | ---: |")
    ratios = [compare(name, *MODELS[name], is_large=False) for name in names or MODELS]
    if not names:
        compare(*LARGE_GRID, is_large=True)
    own, total = (statistics.geometric_mean(column) for column in zip(*ratios, strict=True))
    print(
        f"\nOver the first {len(ratios)}, the geometric mean is **{own:.1f}** in own time and "
        f"{total:.1f} in total. The least ratio of own times is {min(ratios)[0]:.1f}.\n"
    )
    print(many_inequalities())


if __name__ == "__main__":
    main()
