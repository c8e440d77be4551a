"""CasADi's models, with nonsmooth penalties and exact sparse derivatives.

`nlpsol` follows `casadi.nlpsol`, and `solve` takes a `casadi.Opti`.
"""

from ._nlpsol import Solver, nlpsol
from ._opti import OptiSolver, Solution, solve

__all__ = ["OptiSolver", "Solution", "Solver", "nlpsol", "solve"]
