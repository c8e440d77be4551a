"""Small problems that break solvers, and everything that a callback may do with its arrays."""

import os
import signal
import threading
import time
import traceback

import numpy as np
import pytest
import scipy.sparse
import sqppg

A = np.array([3.5, -4.5, 0.2])
SOLUTION = [0.6, -0.8, 0.0]


def f(x):
    return 0.5 * np.sum((x - A) ** 2)


def gradient(x):
    return x - A


def sphere(scale=1.0, square=1.0):
    return {"type": "eq", "fun": lambda x: scale * (x @ x - square), "jac": lambda x: 2 * scale * x}


def solve(**changes):
    defaults = {
        "fun": f,
        "x0": np.ones(3),
        "jac": gradient,
        "h": sqppg.L1(0.5),
        "constraints": sphere(),
    }
    return sqppg.minimize(**{**defaults, **changes})


def assert_solved(result, x=SOLUTION, objective=11.77):
    assert result.success and result.status == "converged", result.message
    assert result.x.dtype == np.float64
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert result.fun == pytest.approx(objective, rel=1e-5)


def from_call(count, function, replacement):
    calls = []

    def counted(x):
        calls.append(1)
        return replacement(x) if len(calls) >= count else function(x)

    return counted


THREE_EQUATIONS = {
    "type": "eq",
    "fun": lambda x: [x @ x - 5, x[0] * x[1] - 2, 3 * x[0] - x[1] - 1],
    "jac": lambda x: np.array([2 * x, x[::-1], [3, -1]]),
}
WEIGHTS = np.array([1, 9, 90])
SIMPLEX = {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}


def barrier(outside):
    return lambda x: -WEIGHTS @ np.log(x) if (x > 0).all() else outside


def test_repeated_constraints():
    result = solve(constraints=[sphere(), sphere(), sphere(3)])
    assert_solved(result)
    assert result.multipliers @ [1, 1, 3] == pytest.approx(-2, abs=1e-5)


def test_more_equalities_than_variables():
    assert_solved(
        solve(fun=np.sum, jac=np.ones_like, x0=[2, 3], constraints=THREE_EQUATIONS), [1, 2], 4.5
    )


def test_zero_jacobian_at_the_start():
    result = solve(
        fun=lambda x: x**2 @ [1, 3],
        jac=lambda x: x * [2, 6],
        x0=[0, 0],
        constraints=sphere(square=4),
    )
    assert_solved(result, [np.sign(result.x[0]) * 2, 0], 5)


def test_no_feasible_point():
    result = solve(constraints=[sphere(), {"type": "eq", "fun": lambda x: x[0] - 3}])
    violation = max(abs(result.x @ result.x - 1), abs(result.x[0] - 3))
    assert not result.success and result.status == "infeasible"
    assert violation >= 1.438 and result.infeasibility == pytest.approx(violation)


@pytest.mark.parametrize("outside", [np.nan, np.inf])
@pytest.mark.parametrize("jac", [lambda x: -WEIGHTS / x, None])
def test_a_step_leaves_the_domain(outside, jac):
    result = solve(fun=barrier(outside), jac=jac, x0=[0.8, 0.1, 0.1], constraints=SIMPLEX)
    assert_solved(result, [0.01, 0.09, 0.9], 36.259127)


def test_nan_that_no_shorter_step_cures():
    with pytest.raises(ValueError, match="objective.*starting point"):
        solve(fun=barrier(np.nan), x0=[-1, 1, 1], constraints=SIMPLEX)
    result = solve(jac=from_call(3, gradient, lambda x: x * np.nan))
    assert result.status == "numerical-failure" and "gradient" in result.message
    assert np.isfinite(result.x).all() and np.isfinite(result.fun)


@pytest.mark.parametrize("scale", [1e-10, 1e10])
def test_badly_scaled_objective(scale):
    result = solve(
        fun=lambda x: scale * f(x),
        jac=lambda x: scale * gradient(x),
        h=sqppg.L1(0.5 * scale),
        x0=[0, 0, 1],
    )
    assert_solved(result, objective=11.77 * scale)


def test_multipliers():
    result = solve()
    assert result.multipliers == pytest.approx([-2], abs=1e-5) and result.x[2] == 0
    assert result.fun - solve(constraints=sphere(square=1.001)).fun == pytest.approx(
        0.002, abs=1e-5
    )


@pytest.mark.parametrize("culprit", range(7))
def test_an_exception_arrives_whole_and_nothing_runs_after_it(culprit):
    error, log = KeyError("probe"), []

    def raising_callback(*arguments):
        log.append("raised")
        raise error

    def watched(index, function):
        calls = []

        def callback(*arguments):
            calls.append(1)
            log.append(index)
            return (raising_callback if index == culprit and len(calls) == 3 else function)(
                *arguments
            )

        return callback

    l1 = sqppg.L1(0.5)
    with pytest.raises(KeyError) as caught:
        solve(
            fun=watched(0, f),
            jac=watched(1, gradient),
            constraints={
                "type": "eq",
                "fun": watched(2, sphere()["fun"]),
                "jac": watched(3, sphere()["jac"]),
            },
            h=sqppg.Custom(watched(4, l1), watched(5, l1.prox)),
            callback=watched(6, lambda x: None),
        )
    assert caught.value is error and log[-1] == "raised"
    assert traceback.extract_tb(error.__traceback__)[-1].name == "raising_callback"
    assert_solved(solve())


def test_ctrl_c():
    calls = []

    def slow(x):
        calls.append(1)
        if len(calls) == 2:
            threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
            time.sleep(30)
        return f(x)

    with pytest.raises(KeyboardInterrupt):
        solve(fun=slow)
    assert len(calls) == 2
    assert_solved(solve())


def test_output_of_the_wrong_shape():
    with pytest.raises(ValueError, match=r"gradient.*\(2,\).*\(3,\)"):
        solve(jac=lambda x: x[:2])
    for convert in (np.asarray, scipy.sparse.csr_array):
        transposed = {**THREE_EQUATIONS, "jac": lambda x, c=convert: c(THREE_EQUATIONS["jac"](x).T)}
        with pytest.raises(ValueError, match="Jacobian.*constraint 0.*2 x 3.*3 x 2"):
            solve(fun=np.sum, jac=np.ones_like, x0=[2, 3], constraints=transposed)
    with pytest.raises(ValueError, match=r"objective.*\(3,\)"):
        solve(fun=gradient)
    with pytest.raises(ValueError, match=r"constraint 0.*\(2,\)"):
        solve(constraints={"type": "eq", "fun": from_call(3, sphere()["fun"], lambda x: x[:2])})


@pytest.mark.parametrize("bad", [None, "1.0", 1 + 1j, [1, [2, 3]], {}])
def test_output_that_is_not_real_numbers(bad):
    with pytest.raises(TypeError, match="objective.*real numbers"):
        solve(fun=lambda x: bad)


def test_wrong_gradient():
    def wrong(x):
        return x - A * [1, -1, 1]

    report = sqppg.check_derivatives(f, np.ones(3), jac=wrong, constraints=sphere())
    assert not report and report.mismatches == [("gradient[1]", -3.5, pytest.approx(5.5))]
    assert sqppg.check_derivatives(f, np.ones(3), jac=gradient, constraints=sphere())
    result = solve(jac=wrong)
    assert not result.success and "check_derivatives" in result.message


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(array):
    shifted = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float)
    shifted[:] = array
    return shifted


FORMS = [
    list,
    tuple,
    read_only,
    unaligned,
    np.ma.array,
    lambda v: np.repeat(v, 2)[::2],
    lambda v: v[::-1].copy()[::-1],
    lambda v: v.astype(">f8"),
    lambda v: v.astype(np.longdouble),
    lambda v: v.astype(object),
]


@pytest.mark.parametrize(
    "form", [*FORMS, lambda v: v.astype(np.int64), lambda v: v.astype(np.float32)]
)
def test_unusual_starts(form):
    start = form(np.ones(3))
    assert_solved(solve(x0=start))
    assert list(start) == [1, 1, 1]


@pytest.mark.parametrize(
    "form",
    [*FORMS, lambda v: v[None], lambda v: v[:, None], lambda v: scipy.sparse.coo_array(v[None])],
)
def test_unusual_derivatives(form):
    assert_solved(
        solve(
            jac=lambda x: form(gradient(x)), constraints={**sphere(), "jac": lambda x: form(2 * x)}
        )
    )


def test_callbacks_may_keep_change_and_share_arrays():
    kept, shared = [], np.zeros(3)

    def rude(function):
        def callback(x):
            result = function(x)
            if np.ndim(result):
                shared[:] = result
                result = shared
            kept.append((x, len(kept)))
            x[:] = kept[-1][1]
            return result

        return callback

    constraint = {"type": "eq", "fun": rude(sphere()["fun"]), "jac": rude(sphere()["jac"])}
    assert_solved(solve(fun=rude(f), jac=rude(gradient), constraints=constraint, callback=rude(f)))
    assert all((x == mark).all() for x, mark in kept)
    assert_solved(solve(jac=lambda x: np.subtract(x, A, out=x)))


def test_a_callback_may_solve_another_problem():
    assert_solved(solve(fun=lambda x: f(x) + 0 * solve().fun))
