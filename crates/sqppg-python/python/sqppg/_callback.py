"""The user's `callback`, in each of the forms that scipy calls it in."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from ._arrays import Array
from ._settings import Observer
from ._statement import Statement


def observer(callback: Callable[..., Any], statement: Statement, trust_constr: bool) -> Observer:
    """What the native code calls after each iteration. It returns true to end the run."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r:.80}")
    call = _caller(callback, trust_constr)

    def observe(
        nit: int, flat: Array, fun: float, infeasibility: float, residual: float, seconds: float
    ) -> bool:
        progress = OptimizeResult(
            x=flat.reshape(statement.shape).copy(),
            fun=fun,
            nit=nit,
            nfev=statement.objective.calls,
            njev=statement.objective.derivative_calls,
            infeasibility=infeasibility,
            residual=residual,
            # The same under trust-constr's names.
            niter=nit,
            constr_violation=infeasibility,
            optimality=residual,
            execution_time=seconds,
        )
        try:
            return call(progress)
        except StopIteration:
            return True

    return observe


def _caller(callback: Callable[..., Any], trust_constr: bool) -> Callable[[OptimizeResult], bool]:
    """Only trust-constr's forms can end a run by what they return."""
    try:
        signature = inspect.signature(callback)
    except ValueError:
        signature = None
    wants_result = signature is not None and set(signature.parameters) == {"intermediate_result"}
    wants_state = _takes(signature, 2) and (trust_constr or not _takes(signature, 1))

    def call(progress: OptimizeResult) -> bool:
        if wants_result:
            answer = callback(intermediate_result=progress)
            return trust_constr and bool(answer)
        if wants_state:
            return bool(callback(progress.x.copy(), progress))
        callback(progress.x)
        return False

    return call


def _takes(signature: inspect.Signature | None, arguments: int) -> bool:
    if signature is None:
        return False
    try:
        signature.bind(*[None] * arguments)
    except TypeError:
        return False
    return True
