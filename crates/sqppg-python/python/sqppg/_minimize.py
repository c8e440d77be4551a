"""`minimize`, with scipy's signature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _options
from ._callback import Observer, observer
from ._regularizers import Regularizer
from ._result import Result, Status
from ._statement import Derivatives, Statement, state


@dataclass
class _Warm:
    multipliers: list[float]
    step_size: float
    gradient_floor: float
    x_scale: list[float] | None


@dataclass
class _Settings:
    method: str | None
    tolerance: float | None
    max_iterations: int | None
    time_limit: float | None
    x_scale: list[float] | None
    warm: _Warm | None
    observer: Observer | None
    printer: Callable[[str], None] | None


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | Result,
    args: Any = (),
    method: str | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    h: Regularizer | None = None,
    **more_options: Any,
) -> Result:
    """Minimise `fun(x) + h(x)` under constraints and bounds.

    Parameters
    ----------
    fun : `fun(x, *args)` returns the smooth part f(x). NaN or infinity shortens the step.
    x0 : the start, of any shape and not necessarily feasible; or an earlier `Result`.
    args : further arguments for `fun` and its derivatives.
    method : "accelerated", "barrier", or "sqp-pg", the method as published. The default chooses
        between the first two, and changes if one is stuck. "SLSQP" and "trust-constr" mean the
        default.
    jac : `jac(x, *args)` returns the gradient; True if `fun` returns (f, gradient); None for
        finite differences.
    hess : `hess(x, *args)` returns the Hessian of `fun` in full: dense, `scipy.sparse` or a
        `LinearOperator`. Second derivatives that are not given are approximated.
    hessp : `hessp(x, v, *args)` returns that Hessian times v, in place of `hess`.
    bounds : a `Bounds`, or a (lower, upper) pair for each variable with None for a free side.
        No function is evaluated outside them.
    constraints : one or a list of `LinearConstraint`, `NonlinearConstraint`, or
        `{"type": "eq" or "ineq", "fun": c, "jac": c_jac, "args": ()}`. "ineq" means c(x) >= 0.
        A Jacobian has a row per constraint, and may be dense or `scipy.sparse`. A constraint's
        `hess(x, v)`, which is "hess" in a dict, returns the sum of v[i] times row i's Hessian.
    tol : the tolerance of the test of convergence. It is 1e-6 by default, or 3e-4 if the functions
        turn out to work in single precision.
    callback : `callback(x)`, `callback(x, state)` or `callback(intermediate_result)`, called after
        each iteration. Raising `StopIteration` ends the run, as does True from the second form.
    options : "maxiter"; "time_limit" in seconds; "x_scale", the variables' typical sizes, which are
        otherwise found automatically; "eps" or "finite_diff_rel_step", a fixed step for finite
        differences; and "disp" to print a line for each iteration, and the outcome. They may also
        be given as keywords.
    h : the regulariser, such as `L1(0.1)`.

    Returns
    -------
    A `Result`. Not converging is its status; bad input raises `ValueError` or `TypeError`, and an
    exception from a callback reaches you unchanged.

    Examples
    --------
    >>> import numpy as np, sqppg
    >>> a = np.array([3.5, -4.5, 0.2])
    >>> sphere = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
    >>> result = sqppg.minimize(
    ...     lambda x: 0.5 * (x - a) @ (x - a), np.ones(3), h=sqppg.L1(0.5), constraints=sphere
    ... )
    >>> result.x.round(4)
    array([ 0.6, -0.8,  0. ])
    """
    options = {**(options or {}), **more_options}
    _options.warn_of_unknown(options)
    trust_constr = str(method).lower() == "trust-constr"
    warm = None
    if isinstance(x0, Result):
        x0, warm = x0.x, _warm_start(x0)

    steps = _options.Steps(options.get("eps"), options.get("finite_diff_rel_step"))
    statement = state(fun, x0, args, Derivatives(jac, hess, hessp), h, bounds, constraints, steps)
    prints = bool(options.get("disp") or options.get("verbose"))
    settings = _Settings(
        method=_options.method_name(method),
        tolerance=_options.number(tol, "tol"),
        max_iterations=_options.count(options.get("maxiter"), "maxiter"),
        time_limit=_options.number(options.get("time_limit"), "time_limit"),
        x_scale=_options.per_variable(options.get("x_scale"), statement.shape, "x_scale"),
        warm=warm,
        observer=None if callback is None else observer(callback, statement, trust_constr),
        printer=_print_line if prints else None,
    )
    result = Result(_native.minimize(statement, statement.h, settings))
    for name in ("x", "jac", "bound_multipliers", "x_scale"):
        result[name] = result[name].reshape(statement.shape).copy()
    result.update(
        status=Status(result.status),
        nfev=statement.objective.calls,
        njev=statement.objective.derivative_calls,
        nhev=statement.hessian.calls,
    )
    if trust_constr:
        _add_trust_constr_fields(result, statement, bounds is not None)
    if prints:
        print(result.message)
        print(f"objective {result.fun} after {result.nfev} evaluations ({result.method} method)")
    return result


def _print_line(line: str) -> None:
    print(line, flush=True)


def _warm_start(earlier: Result) -> _Warm:
    # A result that an older release pickled has no sizes.
    sizes = earlier.get("x_scale")
    return _Warm(
        multipliers=earlier.multipliers.tolist(),
        step_size=earlier.step_size,
        gradient_floor=earlier.gradient_floor,
        x_scale=None if sizes is None else sizes.ravel().tolist(),
    )


def _add_trust_constr_fields(result: Result, statement: Statement, has_bounds: bool) -> None:
    """Its lists have an entry for each constraint and then the bounds, with the other sign."""
    x = result.x.ravel()
    ends = np.cumsum([function.size for function in statement.constraints], dtype=int)
    prices = np.split(-result.multipliers, ends)[:-1]
    values = [function.values(x).copy() for function in statement.constraints]
    if has_bounds:
        prices.append(-result.bound_multipliers.ravel())
        values.append(x.copy())
    result.update(
        v=prices,
        constr=values,
        grad=result.jac.copy(),
        niter=result.nit,
        optimality=result.stationarity,
        constr_violation=result.infeasibility,
        execution_time=result.seconds,
    )
