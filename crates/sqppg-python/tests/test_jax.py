"""Derivatives from JAX, and the optional packages."""

import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
import sqppg
from jax.experimental.ode import odeint


@pytest.mark.parametrize("pairs", [1, 150])
@pytest.mark.parametrize("method", [None, "accelerated"])
def test_jax_supplies_every_derivative_in_double_precision(pairs, method):
    circles = sqppg.NonlinearConstraint(lambda x: jnp.sum(x**2, axis=1), 1, 1)
    result = sqppg.minimize(
        lambda x, target: 0.5 * jnp.sum((x - target) ** 2),
        np.ones((pairs, 3)),
        args=(np.array([3.5, -4.5, 0.2]),),
        jac="jax",
        h=sqppg.L1(0.5),
        constraints=[circles, {"type": "ineq", "fun": lambda x, top: top - x[0, 0], "args": (5,)}],
        tol=1e-11,
        method=method,
    )
    assert result.success and np.abs(result.x - [0.6, -0.8, 0]).max() < 1e-10, result.message
    assert result.nhev > 0 and result.nfev < 100
    assert jnp.ones(1).dtype == np.float32


def test_derivatives_that_are_given_are_used_and_a_composed_map_gets_its_own():
    calls = []

    def hess(x):
        calls.append(x)
        return np.eye(2)

    h = sqppg.Composed(sqppg.L1(5.0), lambda x: jnp.exp(x[0]) - x[1])
    row = {"type": "eq", "fun": lambda x: np.sin(x[0]), "jac": lambda x: [np.cos(x[0]), 0]}
    result = sqppg.minimize(
        lambda x: x @ x / 2, [0.3, 3.0], jac="jax", hess=hess, h=h, constraints=row
    )
    assert result.success and np.allclose(result.x, [0, 1], atol=1e-6)
    assert result.composed == 0 and calls


def test_numpy_in_a_traced_function_is_explained():
    with pytest.raises(TypeError, match="the objective must be written in jax.numpy"):
        sqppg.minimize(lambda x: np.sin(x[0]), [1.0], jac="jax")


@pytest.mark.parametrize(
    ("extra", "use"),
    [("jax", "sqppg.minimize(sum, [1.0], jac='jax')"), ("casadi", "import sqppg.casadi")],
)
def test_a_missing_extra_is_named(extra, use):
    script = f"import sys; sys.modules['{extra}'] = None; import sqppg; {use}"
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError" in outcome.stderr and f"pip install 'sqppg[{extra}]'" in outcome.stderr


def test_a_function_with_only_the_reverse_mode_is_taken():
    def decayed(rate):
        return odeint(lambda y, t, k: -k * y, jnp.ones(1), jnp.arange(3.0), rate[0])[:, 0]

    data = np.exp(-0.7 * np.arange(3.0))
    capped = {"type": "ineq", "fun": lambda rate: 2 - decayed(rate)}
    result = sqppg.minimize(
        lambda rate: jnp.sum((decayed(rate) - data) ** 2), [0.1], jac="jax", constraints=capped
    )
    assert result.success and result.x[0] == pytest.approx(0.7, abs=1e-4)
