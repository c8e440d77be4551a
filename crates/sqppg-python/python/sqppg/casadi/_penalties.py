"""Penalties on CasADi's expressions: those that only select variables, and those that need rows."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._arrays import Shape
from .._composed import Composed, Penalties
from .._regularizers import Description, Regularizer, describe
from ._model import Expression, casadi


class Penalty(NamedTuple):
    h: Regularizer
    shape: Shape
    # The expression row after row, which is the order in which h counts.
    entries: Expression
    # Their places in x, if they are distinct variables.
    places: list[int] | None


def pairs(
    penalties: Iterable[tuple[Expression, Regularizer]], kind: type
) -> list[tuple[Expression, Regularizer]]:
    """The checked list, whose expressions are of this `kind`."""
    listed = list(penalties)
    for index, pair in enumerate(listed):
        expression, h = pair if isinstance(pair, tuple | list) and len(pair) == 2 else (None, None)
        if (
            not isinstance(expression, kind)
            or not isinstance(h, Regularizer)
            or isinstance(h, Composed)
        ):
            raise TypeError(
                f"penalty {index} must pair an {kind.__name__} expression with a regulariser "
                f"such as sqppg.L1(0.1), but is {pair!r:.80}"
            )
    return listed


def read(
    penalties: Sequence[tuple[Expression, Regularizer]], x: Expression, p: Expression
) -> list[Penalty]:
    read_ones = []
    for expression, h in pairs(penalties, type(x)):
        shape = (expression.numel(),) if expression.is_vector() else expression.shape
        entries = casadi.densify(casadi.vec(expression.T))
        read_ones.append(Penalty(h, shape, entries, _places(entries, x, p)))
    return read_ones


def _places(entries: Expression, x: Expression, p: Expression) -> list[int] | None:
    """Derivatives could not tell: x - floor(x) has those of x."""
    try:
        scalar = casadi.Function("sqppg", [x, p], [entries]).expand()
    except RuntimeError:
        return None
    inputs = scalar.sx_in()
    selected = scalar(*inputs)
    if not selected.is_symbolic():
        return None
    places: list[int] = casadi.jacobian_sparsity(selected, inputs[0]).T.row()
    return places if len(set(places)) == entries.numel() else None


class Arrangement:
    """Which penalties act on x itself. The others get rows, after the model's `constraints`."""

    def __init__(
        self, penalties: Sequence[Penalty], size: int, constraints: int, separable_only: bool
    ) -> None:
        self._penalties, self._is_lifted = penalties, []
        blocks: list[tuple[list[int], Description]] = []
        taken: set[int] = set()
        for penalty in penalties:
            places, h = penalty.places, describe(penalty.h, penalty.shape)
            if (
                places is None
                or taken.intersection(places)
                or (separable_only and not _is_separable(h))
            ):
                self._is_lifted.append(True)
                continue
            self._is_lifted.append(False)
            blocks.append((places, h))
            taken.update(places)
        self.h: Description = ("blocks", (size, blocks)) if blocks else ("zero", None)
        self.takes_any_bounds = all(_is_separable(h) for _, h in blocks)
        lifted = [
            penalty
            for penalty, is_lifted in zip(penalties, self._is_lifted, strict=True)
            if is_lifted
        ]
        self.rows = [penalty.entries for penalty in lifted]
        self.size = sum(rows.numel() for rows in self.rows)
        self._lifted = Penalties(self.h)
        self._lifted.compose([(penalty.h, penalty.shape) for penalty in lifted], constraints)

    def with_bounds(self, lower: list[float], upper: list[float]) -> Penalties:
        return Penalties(("bounded", (self.h, lower, upper)), self._lifted.composed)

    def without_bounds(self) -> Penalties:
        return self._lifted

    def arguments(self, x: Any, composed: Any) -> list[Any]:
        """That of each penalty, with its exact zeros."""
        lifted = iter(self._lifted.unflatten(composed))
        return [
            next(lifted) if is_lifted else x[penalty.places].reshape(penalty.shape)
            for penalty, is_lifted in zip(self._penalties, self._is_lifted, strict=True)
        ]


def _is_separable(h: Description) -> bool:
    name, arguments = h
    return (
        _is_separable(arguments[0])
        if name == "centered"
        else name in ("l1", "weighted l1", "elastic net")
    )
