"""What `minimize` returns."""

from enum import Enum

from scipy.optimize import OptimizeResult


class Status(str, Enum):
    """How a run ended. A string that, as in scipy, also equals an integer: 0 if converged."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration-limit"
    TIME_LIMIT = "time-limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"
    NUMERICAL_FAILURE = "numerical-failure"
    INTERRUPTED = "interrupted"

    def __int__(self) -> int:
        return _CODES[self.value]

    def __eq__(self, other: object) -> bool:
        return other == (int(self) if isinstance(other, int) else self.value)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.value)

    def __str__(self) -> str:
        return str(self.value)


# SLSQP's exit modes where it has one of the same meaning.
_CODES = {
    "converged": 0,
    "infeasible": 4,
    "stalled": 8,
    "iteration-limit": 9,
    "time-limit": 10,
    "unbounded": 11,
    "numerical-failure": 12,
    "interrupted": 99,
}


class Result(OptimizeResult):
    """A scipy `OptimizeResult`. Pass it as `x0` to warm-start another solve.

    Attributes
    ----------
    x : the last point, shaped like x0.
    fun : f(x) + h(x).
    success : whether x and the multipliers pass the KKT test.
    status, message : a `Status`, and the reason with its numbers.
    multipliers : one per constraint row, in the order given, for the Lagrangian
        f + h - multipliers @ c. That of an "ineq" constraint is not negative.
    bound_multipliers : positive at a lower bound, negative at an upper one, else zero.
    jac : the gradient of f at x.
    stationarity, infeasibility : the two residuals of the KKT test, in the max norm.
    gradient_scale : what `tol` multiplies in the test of stationarity.
    nit, nfev, njev : iterations, calls of `fun`, and gradients that it or `jac` supplied.
    seconds : wall time.
    step_size, gradient_floor : what a warm start carries over, with x and the multipliers.
    """
