"""sqppg beside alpaqa, Ipopt and SLSQP on each family at n = 500, from the same start.

All are called from Python, with the same numpy functions and first derivatives.
Each peer runs with several settings, and the table shows its fastest that reached the accuracy.
"""

import datetime
import importlib
import importlib.util
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import families
import numpy as np
import scipy.optimize
import sqppg
from families import Instance
from optimality import Array, free_prices, l1_slopes, stationarity

TOLERANCE = 1e-6
# A peer is stopped at this many times sqppg's time, but gets at least a second and at most ten.
PATIENCE = 300
LONGEST = 10.0


def residual(instance: Instance, x: Array, zero: float = 0.0) -> float:
    """The KKT residual. The split form has no exact zeros, so entries up to `zero` pass as such."""
    gradient, jacobian = instance.objective(x)[1], instance.jacobian(x)
    floor = min(1.0, np.abs(instance.objective(instance.start)[1]).max())
    scale = max(np.abs(gradient).max(), instance.weight, floor)
    distance = stationarity(
        gradient, jacobian, l1_slopes(x, instance.weight, zero), free_prices(len(jacobian))
    )
    return max(distance / scale, np.abs(instance.constraints(x)).max())


class Counted:
    """f and its gradient, computed and counted once for each point."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.count, self.point = instance, 0, b""

    def __call__(self, x: Array) -> tuple[float, Array]:
        if (point := x.tobytes()) != self.point:
            self.count, self.point, self.result = self.count + 1, point, self.instance.objective(x)
        return self.result


def with_sqppg(instance: Instance, smooth: Counted) -> Array:
    constraint = {"type": "eq", "fun": instance.constraints, "jac": instance.jacobian}
    h = sqppg.L1(instance.weight)
    return sqppg.minimize(smooth, instance.start, jac=True, h=h, constraints=constraint).x


def with_alpaqa(
    instance: Instance, smooth: Counted, tolerance: float, penalty: float, direction: str
) -> Array:
    alpaqa = importlib.import_module("alpaqa")
    m = instance.constraints(instance.start).size

    class Problem(alpaqa.BoxConstrProblem):
        def eval_objective(self, x: Array) -> float:
            return smooth(x)[0]

        def eval_objective_gradient(self, x: Array, out: Array) -> None:
            out[:] = smooth(x)[1]

        def eval_constraints(self, x: Array, out: Array) -> None:
            out[:] = instance.constraints(x)

        def eval_constraints_gradient_product(self, x: Array, y: Array, out: Array) -> None:
            out[:] = instance.adjoint(x, y)

    problem = Problem(instance.start.size, m)
    problem.general_bounds.lower[:] = problem.general_bounds.upper[:] = 0
    problem.l1_reg = np.array([instance.weight])
    day = datetime.timedelta(days=1)
    inner = alpaqa.PANOCSolver(
        {"max_iter": 100_000, "max_time": day}, getattr(alpaqa, direction)({"memory": 20})
    )
    outer = {
        "tolerance": tolerance,
        "dual_tolerance": TOLERANCE,
        "initial_penalty": penalty * instance.lipschitz,
        # With the defaults, 1 and 10, the penalty explodes and it takes thirty times as long.
        "initial_tolerance": 0.1,
        "penalty_update_factor": 2,
    }
    return alpaqa.ALMSolver(outer, inner)(
        alpaqa.Problem(problem), instance.start.copy(), np.zeros(m), asynchronous=False
    )[0]


class Split:
    """The smooth problem in z = (p, q) >= 0, where x = p - q."""

    def __init__(self, instance: Instance, smooth: Counted) -> None:
        self.instance, self.smooth, self.n = instance, smooth, instance.start.size
        self.start = np.concatenate([instance.start.clip(0), (-instance.start).clip(0)])

    def x(self, z: Array) -> Array:
        return z[: self.n] - z[self.n :]

    def objective(self, z: Array) -> float:
        return self.smooth(self.x(z))[0] + self.instance.weight * z.sum()

    def gradient(self, z: Array) -> Array:
        gradient = self.smooth(self.x(z))[1]
        return np.concatenate([gradient, -gradient]) + self.instance.weight

    def constraints(self, z: Array) -> Array:
        return self.instance.constraints(self.x(z))

    def full_jacobian(self, z: Array) -> Array:
        jacobian = self.instance.jacobian(self.x(z))
        return np.hstack([jacobian, -jacobian])


class SparseSplit(Split):
    """Tells Ipopt which entries of the Jacobian can be nonzero."""

    def jacobianstructure(self) -> tuple[Any, ...]:
        self.pattern = np.nonzero(self.full_jacobian(self.start))
        return self.pattern

    def jacobian(self, z: Array) -> Array:
        return self.full_jacobian(z)[self.pattern]


def with_ipopt(instance: Instance, smooth: Counted, tolerance: float, memory: int) -> Array:
    split = SparseSplit(instance, smooth)
    zeros = np.zeros(split.constraints(split.start).size)
    problem = importlib.import_module("cyipopt").Problem(
        2 * split.n, zeros.size, split, lb=np.zeros(2 * split.n), cl=zeros, cu=zeros
    )
    options = {
        "tol": float(tolerance),
        "print_level": 0,
        "sb": "yes",
        "max_iter": 100_000,
        "acceptable_iter": 0,
    }
    for name, value in {**options, "limited_memory_max_history": memory}.items():
        problem.add_option(name, value)
    return split.x(problem.solve(split.start)[0])


def with_slsqp(instance: Instance, smooth: Counted, ftol: float) -> Array:
    split = Split(instance, smooth)
    constraint = {"type": "eq", "fun": split.constraints, "jac": split.full_jacobian}
    result = scipy.optimize.minimize(
        split.objective,
        split.start,
        jac=split.gradient,
        method="SLSQP",
        constraints=constraint,
        bounds=scipy.optimize.Bounds(0, np.inf),
        options={"ftol": ftol, "maxiter": 100_000},
    )
    return split.x(result.x)


Solver = Callable[[Instance, Counted], Array]


def settings(instance: Instance, solution: Array) -> dict[str, tuple[str, list[Solver]]]:
    """Each peer's package and settings. Their tolerances are absolute, where ours is relative."""
    scale = max(1.0, np.abs(instance.objective(solution)[1]).max())
    alpaqa = [
        partial(with_alpaqa, tolerance=0.5 * TOLERANCE * scale, penalty=p, direction=d)
        for p in (1, 0.3)
        for d in ("LBFGSDirection", "StructuredLBFGSDirection")
    ]
    ipopt = [partial(with_ipopt, tolerance=t * scale, memory=m) for t, m in ((1e-7, 6), (1e-9, 15))]
    return {
        "alpaqa": ("alpaqa", [*alpaqa]),
        "Ipopt": ("cyipopt", [*ipopt]),
        "SLSQP": ("scipy", [partial(with_slsqp, ftol=1e-14)]),
    }


class Run(NamedTuple):
    seconds: float
    evaluations: int
    x: Array


def attempt(solver: Solver, instance: Instance, limit: float) -> Run | None:
    """In a process of its own, which can be stopped at the limit whatever it is doing."""

    def work(pipe: Connection) -> None:
        smooth, began = Counted(instance), time.perf_counter()
        x = solver(instance, smooth)
        pipe.send((time.perf_counter() - began, smooth.count, x))

    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=work, args=(theirs,))
    child.start()
    run = Run(*ours.recv()) if ours.poll(limit) else None
    child.kill()
    child.join()
    if run is None and child.exitcode == 1:
        sys.exit(f"a peer raised an exception on {instance.name}")
    return run


def compare(instance: Instance) -> None:
    ours = attempt(with_sqppg, instance, LONGEST)
    if ours is None:
        sys.exit(f"sqppg did not solve {instance.name} in {LONGEST} s")

    def show(solver: str, run: Run, reached: float) -> None:
        objective = instance.objective(run.x)[0] + instance.weight * np.abs(run.x).sum()
        figures = f"{run.seconds:.4f} | {run.evaluations} | {objective:.6g} | {reached:.0e}"
        print(
            f"| {instance.name} | {solver} | {figures} | {run.seconds / ours.seconds:.2f} |",
            flush=True,
        )

    show("sqppg", ours, residual(instance, ours.x))
    answer = instance.solve_with_sqppg()
    native = Run(answer["seconds"], answer["evaluations"], np.array(answer["solution"]).T.ravel())
    show("the `sqppg` command", native, residual(instance, native.x))
    limit = min(max(PATIENCE * ours.seconds, 1.0), LONGEST)
    for peer, (package, solvers) in settings(instance, ours.x).items():
        if importlib.util.find_spec(package) is None:
            print(f"| {instance.name} | {peer} | not installed | | | | |")
            continue
        importlib.import_module(package)
        runs = [run for solver in solvers if (run := attempt(solver, instance, limit))]
        judged = [
            (residual(instance, run.x, 0.0 if peer == "alpaqa" else 1e-5), run) for run in runs
        ]
        if not judged:
            ratio = limit / ours.seconds
            print(f"| {instance.name} | {peer} | over {limit:.1f} | | | | over {ratio:.0f} |")
            continue
        reached, run = min(judged, key=lambda pair: (max(pair[0], TOLERANCE), pair[1].seconds))
        show(peer, run, reached)


def main() -> None:
    print("| Row | Solver | Seconds | Evaluations | Objective | KKT | Time over sqppg's |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for make, k, weight in (
        (families.cm, 6, 0.4),
        (families.spca, 6, 1),
        (families.qcco, 10, 0.4),
        (families.mcca, 10, 0.1),
    ):
        compare(make(500, k, weight))


if __name__ == "__main__":
    main()
