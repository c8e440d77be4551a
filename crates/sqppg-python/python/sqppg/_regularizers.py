"""The regularisers h. Indices count the entries of `x.ravel()`."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Shape, broadcast, real_array, require_shape

Description = tuple[str, Any]
Indices = slice | Iterable[int]


class Regularizer(ABC):
    """A convex function h with a cheap proximal map. For one of your own, see `Custom`."""

    @abstractmethod
    def _describe(self, shape: Shape) -> Description:
        """What the native code needs to build h for variables of this shape."""

    def _check(self, shape: Shape = (1, 1)) -> None:
        _native.regulariser_bounds(self._describe(shape), math.prod(shape))

    def __call__(self, x: ArrayLike) -> float:
        """Return h(x)."""
        array = real_array(x, "x")
        return _native.regulariser_value(self._describe(array.shape), array.ravel().tolist())

    def prox(self, z: ArrayLike, step: float = 1.0) -> Array:
        """Return the y that minimises h(y) + ||y - z||^2 / (2 step)."""
        array = real_array(z, "z")
        flat = _native.regulariser_prox(self._describe(array.shape), array.ravel().tolist(), step)
        return np.reshape(flat, array.shape)


def describe(h: Regularizer | None, shape: Shape) -> Description:
    if h is None:
        return ("zero", None)
    if not isinstance(h, Regularizer):
        raise TypeError(f"h must be a regulariser such as sqppg.L1(0.1), or None, not {h!r:.80}")
    return h._describe(shape)


def _positions(indices: Indices, size: int) -> list[int]:
    if isinstance(indices, slice):
        return list(range(size)[indices])
    listed = list(indices)
    if any(isinstance(index, bool | np.bool_) for index in listed):
        raise TypeError("give indices, not a mask; np.flatnonzero(mask) converts one")
    positions = [operator.index(index) for index in listed]
    if outside := [index for index in positions if not -size <= index < size]:
        raise ValueError(f"index {outside[0]} is listed, but there are only {size} variables")
    return [index % size for index in positions]


def _centered(inner: Description, center: ArrayLike | None, shape: Shape) -> Description:
    if center is None:
        return inner
    return ("centered", (inner, broadcast(center, shape, "center").tolist()))


@dataclass(frozen=True)
class L1(Regularizer):
    """h(x) = sum(weight * |x - center|), with one weight or an array of them.

    It gives exact zeros, or entries that equal those of `center` bit for bit.
    """

    weight: ArrayLike = 1.0
    center: ArrayLike | None = None

    def __post_init__(self) -> None:
        _native.regulariser_bounds(self._weighted(np.shape(self.weight)), np.size(self.weight))

    def _weighted(self, shape: Shape) -> Description:
        if np.ndim(self.weight) == 0:
            return ("l1", float(real_array(self.weight, "the weight")))
        return ("weighted l1", broadcast(self.weight, shape, "the array of weights"))

    def _describe(self, shape: Shape) -> Description:
        return _centered(self._weighted(shape), self.center, shape)


@dataclass(frozen=True)
class L1Ball(Regularizer):
    """The constraint sum(|x - center|) <= radius. It gives exact zeros, and takes any bounds."""

    radius: float
    center: ArrayLike | None = None

    def __post_init__(self) -> None:
        _native.regulariser_bounds(("l1 ball", (self.radius, None)), 1)

    def _describe(self, shape: Shape) -> Description:
        center = None if self.center is None else broadcast(self.center, shape, "center").tolist()
        return ("l1 ball", (self.radius, center))


@dataclass(frozen=True)
class ElasticNet(Regularizer):
    """h(x) = l1 * sum(|x|) + l2 / 2 * sum(x**2)."""

    l1: float
    l2: float

    def __post_init__(self) -> None:
        self._check()

    def _describe(self, shape: Shape) -> Description:
        return ("elastic net", (self.l1, self.l2))


@dataclass(frozen=True)
class GroupL2(Regularizer):
    """h(x) = weight * the sum of the groups' Euclidean norms. It sets whole groups to zero.

    `groups` lists disjoint sets of indices; by default the groups are the rows of a matrix x.
    With a `center`, the norms are those of x - center. Bounds on a grouped variable must be
    infinite or at its center, which is zero by default.
    """

    weight: float
    groups: Sequence[Indices] | None = None
    center: ArrayLike | None = None

    def __post_init__(self) -> None:
        _native.regulariser_bounds(("groups", (self.weight, [])), 0)

    def _describe(self, shape: Shape) -> Description:
        size = math.prod(shape)
        if self.groups is not None:
            groups = [_positions(group, size) for group in self.groups]
        elif len(shape) == 2:
            groups = np.arange(size).reshape(shape).tolist()
        else:
            raise ValueError(f"GroupL2 needs its groups, unless x is a matrix; x has shape {shape}")
        return _centered(("groups", (self.weight, groups)), self.center, shape)


@dataclass(frozen=True)
class TotalVariation(Regularizer):
    """h(x) = weight * sum(|diff(x)|) for a vector x. It makes x piecewise constant.

    Bounds must be the same for all its variables.
    """

    weight: float

    def __post_init__(self) -> None:
        self._check()

    def _describe(self, shape: Shape) -> Description:
        if sum(size > 1 for size in shape) > 1:
            raise ValueError(
                f"TotalVariation is for a vector, but x has shape {shape}; use BlockSum"
            )
        return ("total variation", self.weight)


@dataclass(frozen=True)
class NuclearNorm(Regularizer):
    """h(X) = weight * the sum of the singular values of X. It lowers the rank, and takes no bounds.

    Give `shape` if x is flat, as it is inside a `BlockSum`.
    """

    weight: float
    shape: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        self._check(self.shape or (1, 1))

    def _describe(self, shape: Shape) -> Description:
        shape = self.shape or shape
        if len(shape) != 2 or min(shape) < 1:
            raise ValueError(f"NuclearNorm is for a matrix, but x has shape {shape}; give shape=")
        # Rows in C order are the columns of the transpose, which has the same norm.
        return ("nuclear", (self.weight, shape[1], shape[0]))


@dataclass(frozen=True)
class Box(Regularizer):
    """Bounds on the variables, alone or on top of `h`. It does what `minimize(bounds=)` does."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    h: Regularizer | None = None

    def _describe(self, shape: Shape) -> Description:
        lower = broadcast(-np.inf if self.lower is None else self.lower, shape, "the lower bound")
        upper = broadcast(np.inf if self.upper is None else self.upper, shape, "the upper bound")
        return ("bounded", (describe(self.h, shape), lower, upper))


@dataclass(frozen=True)
class BlockSum(Regularizer):
    """A sum of regularisers on disjoint blocks: `BlockSum([(slice(0, 3), L1(1)), ([3, 5], ...)])`.

    A variable in no block is not penalised.
    """

    blocks: Sequence[tuple[Indices, Regularizer | None]]

    def _describe(self, shape: Shape) -> Description:
        size = math.prod(shape)
        placed = [(_positions(indices, size), h) for indices, h in self.blocks]
        return ("blocks", (size, [(block, describe(h, (len(block),))) for block, h in placed]))


class Custom(Regularizer):
    """A convex regulariser of your own.

    Parameters
    ----------
    value : `value(x)` returns h(x).
    prox : `prox(z, step)` returns the y that minimises h(y) + sum((y - z)**2 / (2 step)).
    jacobian : `jacobian(z, step, v)` returns the derivative of the prox at z along v.
        Finite differences stand in if it is absent.
    separable : whether h is a sum of functions of one variable each. If so it takes any bounds,
        and `step` may be an array shaped like z; otherwise `step` is a number.
    """

    def __init__(
        self,
        value: Callable[[Array], float],
        prox: Callable[[Array, Any], ArrayLike],
        jacobian: Callable[[Array, Any, Array], ArrayLike] | None = None,
        separable: bool = False,
    ) -> None:
        self._value, self._prox, self._jacobian = value, prox, jacobian
        self.separable = separable

    def _describe(self, shape: Shape) -> Description:
        def value(x: Array) -> Array:
            result = real_array(
                self._value(x.reshape(shape)), "the result of the regulariser's value"
            )
            require_shape(result.shape, [()], "the result of the regulariser's value")
            return result.ravel()

        def wrap(function: Callable[..., ArrayLike], name: str) -> Callable[..., Array]:
            def call(z: Array, steps: Array, *direction: Array) -> Array:
                step = float(steps[0]) if np.ptp(steps) == 0 else steps.reshape(shape)
                raw = function(z.reshape(shape), step, *(v.reshape(shape) for v in direction))
                result = real_array(raw, name)
                require_shape(result.shape, [shape, z.shape], name)
                return result.ravel()

            return call

        prox = wrap(self._prox, "the result of the regulariser's prox")
        jacobian = self._jacobian and wrap(
            self._jacobian, "the result of the regulariser's jacobian"
        )
        return ("custom", (value, prox, jacobian, bool(self.separable)))
