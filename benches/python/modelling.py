"""Problems as their users state them: in CasADi beside its Ipopt, in numpy beside the command.

python benches/python/modelling.py [NAME ...]
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import families
import numpy as np
import sqppg
from in_casadi import ipopt, stated
from models import MODELS, Model
from nlp import BARRIER_RULES
from optimality import Array
from sqppg.casadi import nlpsol

REPEATS = 5
REPEAT_SECONDS = 3.0
# The fractions of the listed value by which our answer and Ipopt's may be above it.
TOLERANCE, RIVAL_TOLERANCE = 1e-6, 1e-3
TIME_LIMIT = 5.0
# Ipopt's warm starts are tried with each of these first barrier parameters, and pushes as short.
FIRST_MUS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9)


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = job()
    return time.perf_counter() - began, result


def fastest(job: Callable[[], Any]) -> tuple[float, Any]:
    runs = [timed(job)]
    while len(runs) < REPEATS and sum(seconds for seconds, _ in runs) < REPEAT_SECONDS:
        runs.append(timed(job))
    return min(runs, key=lambda run: run[0])


def measure(
    make: Callable[[], Any], arguments: dict[str, Any], highest: float
) -> tuple[float, float]:
    """The seconds to solve, which are infinite without success, and those to make the solver."""
    making, solver = timed(make)
    solving, result = fastest(lambda: solver(**arguments))
    return solving if solver.stats()["success"] and result["f"] <= highest else np.inf, making


def compare(name: str) -> tuple[float, float]:
    build, value = MODELS[name]
    nlp, arguments, penalties = stated(build, split=False)
    ours = measure(
        partial(nlpsol, name, nlp, penalties=penalties), arguments, value + TOLERANCE * abs(value)
    )
    if np.isinf(ours[0]):
        sys.exit(f"{name} is not solved")
    nlp, arguments, _ = stated(build, split=True)
    makers = [partial(ipopt, nlp, rule, TIME_LIMIT) for rule in BARRIER_RULES]
    theirs = min(measure(make, arguments, value + RIVAL_TOLERANCE * abs(value)) for make in makers)
    ratios = theirs[0] / ours[0], sum(theirs) / sum(ours)
    times = " | ".join(
        f"{1e3 * solving:.0f} + {1e3 * making:.0f}" for solving, making in (ours, theirs)
    )
    print(f"| {name} | {times} | {ratios[0]:.1f} | {ratios[1]:.1f} |", flush=True)
    return ratios


def pendulum(model: Model, now: Any, horizon: int) -> None:
    """The problem of the gallery's hands-off control, one step after another."""
    dt, state = 0.1, now
    for _ in range(horizon):
        torque, after = model.penalised(1, 0.3, lower=-0.8, upper=0.8), model.variable(2)
        middle = state + dt / 2 * casadi.vertcat(state[1], torque - casadi.sin(state[0]))
        model.require(
            state + dt * casadi.vertcat(middle[1], torque - casadi.sin(middle[0])) - after
        )
        model.objective += dt * (casadi.sumsqr(after) + torque**2 / 20)
        state = after


def closed_loop(solver: Any, arguments: dict[str, Any], horizon: int) -> tuple[float, float, float]:
    """The mean seconds and iterations of 99 warm steps, and the sum of their objectives."""
    arguments = {key: casadi.DM(value) for key, value in arguments.items()} | {"p": [2.5, 0]}
    seconds, iterations, cost = [], [], 0.0
    for step in range(100):
        spent, result = timed(partial(solver, **arguments))
        if not solver.stats()["success"]:
            return np.inf, np.inf, np.inf
        seconds.append(spent)
        iterations.append(solver.stats()["iter_count"])
        cost += float(result["f"])
        for key in ("x", "lam_x", "lam_g"):
            stages = result[key].full().reshape(horizon, -1)
            arguments[f"{key}0"] = casadi.DM(np.r_[stages[1:], stages[-1:]].ravel())
        # The plant follows the plan, but for a gust every two seconds.
        planned = result["x"].full().reshape(horizon, -1)[0, -2:]
        arguments["p"] = casadi.DM(planned + [0, 0.8 * (step % 20 == 19)])
    return statistics.mean(seconds[1:]), statistics.mean(iterations[1:]), cost


def receding_horizon(horizon: int) -> str:
    now = casadi.SX.sym("now", 2)
    nlp, arguments, penalties = stated(partial(pendulum, now=now, horizon=horizon), split=False)
    solver = nlpsol("ours", nlp | {"p": now}, penalties=penalties)
    ours = min(closed_loop(solver, arguments, horizon) for _ in range(REPEATS))
    nlp, arguments, _ = stated(partial(pendulum, now=now, horizon=horizon), split=True)
    loops = []
    for mu in FIRST_MUS:
        pushes = ("bound_push", "bound_frac", "mult_bound_push")
        warm = {f"warm_start_{push}": mu for push in pushes}
        warm |= {"warm_start_init_point": "yes", "mu_init": mu, "tol": 1e-6}
        for rule in BARRIER_RULES:
            rival = ipopt(nlp | {"p": now}, rule, TIME_LIMIT, **warm)
            loops += [closed_loop(rival, arguments, horizon) for _ in range(2)]
    theirs = min(loops)
    if not ours[2] <= theirs[2] * (1 + RIVAL_TOLERANCE):
        sys.exit(f"the closed loop costs {ours[2]}, and Ipopt's {theirs[2]}")
    cells = " | ".join(
        f"{1e3 * seconds:.2f} | {iterations:.1f}" for seconds, iterations, _ in (ours, theirs)
    )
    return f"| {horizon} | {cells} | {theirs[0] / ours[0]:.1f} |"


def sparse_pca_in_numpy() -> str:
    instance = families.spca(1500, 6, 1)
    data, command = families.spca_data(1500), instance.solve_with_sqppg(REPEATS)

    def objective(x: Array) -> tuple[float, Array]:
        scores = data @ x
        return -np.vdot(scores, scores), data.T @ (-2 * scores)

    seconds, result = fastest(
        lambda: sqppg.minimize(
            objective,
            instance.start.reshape(instance.columns, -1).T,
            jac=True,
            hessp=lambda _, v: data.T @ (-2 * (data @ v)),
            h=sqppg.L1(instance.weight),
            constraints=sqppg.Orthonormal(),
        )
    )
    if not result.success:
        sys.exit(result.message)
    return (
        f"{instance.name} in numpy, with `Orthonormal` and `hessp`, takes {1e3 * seconds:.0f} ms "
        f"to the objective {result.fun:.2f}. That is {seconds / command['seconds']:.1f} times the "
        f"command's {1e3 * command['seconds']:.0f} ms to {command['objective']:.2f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    names = parser.parse_args().names or MODELS
    print("| Model | Our solve + set-up, ms | Ipopt's | Ratio of solves | With set-up |")
    print("| --- | ---: | ---: | ---: | ---: |")
    ratios = [compare(name) for name in names]
    solves, totals = (statistics.geometric_mean(column) for column in zip(*ratios, strict=True))
    print(f"\nThe geometric means are **{solves:.1f}**, and {totals:.1f} with the set-up.\n")
    print("| Horizon | Our warm step, ms | Iterations | Ipopt's, ms | Iterations | Ratio |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    for horizon in (20, 40, 200):
        print(receding_horizon(horizon), flush=True)
    print(f"\n{sparse_pca_in_numpy()}")


if __name__ == "__main__":
    main()
