"""The derivative check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._options import Steps
from ._statement import Objective, Statement


class Mismatch(NamedTuple):
    """One derivative that disagrees with finite differences, such as `gradient[1]`."""

    name: str
    supplied: float
    measured: float


@dataclass(frozen=True)
class DerivativeReport:
    """The outcome of `check_derivatives`. It is true if everything agreed, and prints readably."""

    message: str
    mismatches: list[Mismatch]

    @property
    def passed(self) -> bool:
        """Whether everything agreed."""
        return not self.mismatches

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self.message


def check_derivatives(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    constraints: Any = (),
    bounds: Any = None,
) -> DerivativeReport:
    """Compare the gradient, the Jacobians and any Hessians at `x0` with finite differences.

    The arguments are those of `minimize`. The report lists up to twenty entries, worst first;
    indices count the constraints' rows in the order given, and the entries of `x0.ravel()`.
    """
    statement = Statement(
        Objective(fun, args, jac, hess, hessp), x0, None, bounds, constraints, Steps()
    )
    message, mismatches = _native.check_derivatives(statement, statement.penalties.h)
    return DerivativeReport(message, [Mismatch(*mismatch) for mismatch in mismatches])
