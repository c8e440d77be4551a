"""A whole solve, in units of one numpy pass over the problem's matrices."""

import timeit
from collections.abc import Callable

import families
import numpy as np
from optimality import Array
from peers import residual


def compare(instance: families.Instance, unit: str, evaluate: Callable[[Array], object]) -> None:
    points = iter(np.random.default_rng(0).random((20, instance.start.size)))
    once = min(timeit.repeat(lambda: evaluate(next(points)), number=1, repeat=20))
    run = instance.solve_with_sqppg()
    reached = residual(instance, np.array(run["solution"]).T.ravel())
    seconds, units = run["seconds"], f"{unit} | {once:.4f} | {run['seconds'] / once:.0f}"
    print(f"| {instance.name} | {seconds:.3f} | {reached:.0e} | {units} |")


def main() -> None:
    print("| Row | Solve, s | KKT | numpy's unit | Its seconds | Solve in units |")
    print("| --- | ---: | ---: | --- | ---: | ---: |")
    qcco = families.qcco(1500, 10, 0.4)
    compare(
        qcco,
        "f, c and derivatives",
        lambda x: (qcco.objective(x), qcco.constraints(x), qcco.jacobian(x)),
    )
    mcca = families.mcca(4000, 10, 0.1)
    compare(mcca, "a product with Σ", mcca.objective)


if __name__ == "__main__":
    main()
