"""Derivatives from JAX, compiled and in double precision."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._arrays import Array, Shape
from ._extras import require_extra

# Up to this many variables a Hessian is formed in full. Beyond, it is known by its products.
_DENSE_HESSIAN = 200


class Differentiated(NamedTuple):
    """Functions of x, and for a constraint's Hessian of its weights too."""

    fun: Callable[..., Any]
    jac: Callable[..., Any] | bool
    hess: Callable[..., Any] | None


def asks_for_jax(jac: Any) -> bool:
    return isinstance(jac, str) and jac.lower() == "jax"


def _compile(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Double precision is switched on for each call, and so for nothing else in the program."""
    jax = require_extra("jax", 'jac="jax"')
    compiled = jax.jit(function)

    def call(*arguments: Array) -> Any:
        try:
            with jax.enable_x64(True):
                return jax.tree.map(np.asarray, compiled(*arguments))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise TypeError(
                f'with jac="jax", {name} must be written in jax.numpy and suit jax.jit'
            ) from error

    return call


def _has_forward_mode(function: Callable[..., Any], shape: Shape) -> bool:
    """One with a `custom_vjp` in it, such as `odeint`, has only the reverse mode."""
    jax, x = require_extra("jax", 'jac="jax"'), np.zeros(shape)
    try:
        with jax.enable_x64(True):
            jax.jit(lambda point: jax.jvp(function, (point,), (point,))).lower(x)
    except TypeError:
        return False
    return True


def _hessian(scalar: Callable[..., Any], shape: Shape, name: str) -> Callable[..., Any]:
    """That of `scalar(x, *weights)` in x."""
    jax, size = require_extra("jax", 'jac="jax"'), math.prod(shape)
    if size <= _DENSE_HESSIAN:
        return _compile(jax.hessian(scalar), name)

    def along(v: Array, x: Array, *weights: Array) -> Any:
        return jax.jvp(lambda point: jax.grad(scalar)(point, *weights), (x,), (v,))[1]

    product = _compile(along, name)
    return lambda *point: LinearOperator(
        (size, size), lambda v: product(v.reshape(shape), *point).ravel(), dtype=float
    )


def of_objective(fun: Callable[..., Any], args: tuple[Any, ...], shape: Shape) -> Differentiated:
    jax, name = require_extra("jax", 'jac="jax"'), "the objective"

    def scalar(x: Array) -> Any:
        value = jax.numpy.asarray(fun(x, *args), float)
        if value.size != 1:
            raise ValueError(
                f"the result of {name} (fun) has shape {value.shape}, but must be a number"
            )
        return value.reshape(())

    hess = _hessian(scalar, shape, name) if _has_forward_mode(scalar, shape) else None
    return Differentiated(_compile(jax.value_and_grad(scalar), name), True, hess)


def of_rows(
    fun: Callable[..., Any], args: tuple[Any, ...], shape: Shape, name: str
) -> Differentiated:
    jax = require_extra("jax", 'jac="jax"')

    def values(x: Array) -> Any:
        return jax.numpy.asarray(fun(x, *args), float)

    is_forward = _has_forward_mode(values, shape)

    def jacobian(x: Array) -> Any:
        is_wide = jax.eval_shape(values, x).size < x.size
        return (jax.jacrev if is_wide or not is_forward else jax.jacfwd)(values)(x)

    def weighted(x: Array, weights: Array) -> Any:
        return values(x).ravel() @ weights

    hess = _hessian(weighted, shape, name) if is_forward else None
    return Differentiated(_compile(values, name), _compile(jacobian, name), hess)
