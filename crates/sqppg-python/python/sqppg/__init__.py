"""Minimise f(x) + h(x) under constraints, where h is convex but not smooth.

`minimize` follows `scipy.optimize.minimize` and adds the regulariser `h`.
`SparsePCA` and `SparseMCCA` follow scikit-learn, and `sqppg.casadi` takes CasADi's models.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._native import __version__

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    from ._check import DerivativeReport, check_derivatives
    from ._composed import Composed
    from ._estimators import SparseMCCA, SparsePCA
    from ._minimize import minimize
    from ._orthonormal import Orthonormal
    from ._regularizers import (
        L1,
        BlockSum,
        Box,
        Custom,
        ElasticNet,
        GroupL2,
        L1Ball,
        NuclearNorm,
        Regularizer,
        TotalVariation,
    )
    from ._result import Result, Status

__all__ = [
    "L1",
    "BlockSum",
    "Bounds",
    "Box",
    "Composed",
    "Custom",
    "DerivativeReport",
    "ElasticNet",
    "GroupL2",
    "L1Ball",
    "LinearConstraint",
    "NonlinearConstraint",
    "NuclearNorm",
    "Orthonormal",
    "Regularizer",
    "Result",
    "SparseMCCA",
    "SparsePCA",
    "Status",
    "TotalVariation",
    "__version__",
    "check_derivatives",
    "minimize",
]

# Importing scipy and scikit-learn takes a second, which the command should not wait for.
_MODULES = {
    "scipy.optimize": ("Bounds", "LinearConstraint", "NonlinearConstraint"),
    "._check": ("DerivativeReport", "check_derivatives"),
    "._composed": ("Composed",),
    "._estimators": ("SparseMCCA", "SparsePCA"),
    "._minimize": ("minimize",),
    "._orthonormal": ("Orthonormal",),
    "._result": ("Result", "Status"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sqppg' has no attribute {name!r}")
    module = next((key for key, names in _MODULES.items() if name in names), "._regularizers")
    globals()[name] = getattr(import_module(module, __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
