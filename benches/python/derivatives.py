"""A CasADi model as numpy functions with sparse first and second derivatives."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from models import Expression, Model
from nlp import Matrix, Nlp
from optimality import Array


def _compiled(inputs: list[Expression], output: Expression) -> Callable[..., Array]:
    """A function for the nonzeros of `output`, which writes them straight into a numpy array."""
    function = casadi.Function("part", inputs, [output])
    buffer, evaluate = function.buffer()

    def call(*arguments: Any) -> Array:
        arrays = [np.ascontiguousarray(argument, float) for argument in arguments]
        result = np.empty(output.nnz())
        for index, array in enumerate(arrays):
            buffer.set_arg(index, memoryview(array))
        if result.size:
            buffer.set_res(0, memoryview(result))
            evaluate()
        return result

    return call


def _compiled_matrix(inputs: list[Expression], matrix: Expression) -> Callable[..., Matrix]:
    # CasADi stores columns, so the transpose has the rows.
    by_rows = matrix.T
    values = _compiled(inputs, by_rows)
    starts, columns = (np.array(part, np.int32) for part in by_rows.sparsity().get_ccs())
    return lambda *arguments: Matrix((values(*arguments), columns, starts), matrix.shape)


def differentiate(build: Callable[[Model], None], split: bool = False) -> Nlp:
    model = Model(split)
    build(model)
    x, f, c = casadi.vertcat(*model.symbols), model.objective, casadi.vertcat(*model.rows)
    multipliers, factor = casadi.SX.sym("multipliers", c.numel()), casadi.SX.sym("factor")
    of_objective = casadi.hessian(f, x)[0]
    of_constraints = casadi.hessian(casadi.dot(multipliers, c), x)[0]
    start, lower, upper, weights = np.hstack(model.variable_data)
    floor, ceiling = np.hstack(model.row_data)
    objective = _compiled([x], f)
    return Nlp(
        start,
        lower,
        upper,
        floor,
        ceiling,
        weights,
        objective=lambda point: float(objective(point)[0]),
        gradient=_compiled([x], casadi.densify(casadi.gradient(f, x))),
        constraints=_compiled([x], casadi.densify(c)),
        jacobian=_compiled_matrix([x], casadi.jacobian(c, x)),
        objective_hessian=_compiled_matrix([x], of_objective),
        constraint_hessian=_compiled_matrix([x, multipliers], of_constraints),
        lagrangian_hessian=_compiled_matrix(
            [x, multipliers, factor], casadi.tril(factor * of_objective + of_constraints)
        ),
    )
