"""scipy's interface, the regularisers, and the examples in the docs."""

import doctest
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import cutest
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import sqppg

ROOT = Path(__file__).parents[3]


def cost(x, shift):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2] + shift


SLSQP_SCRIPTS = {
    "dicts": {
        "fun": cost,
        "x0": (1, 5, 5, 1),
        "args": (2.0,),
        "bounds": [(1, 5)] * 4,
        "constraints": (
            {"type": "ineq", "fun": lambda x, level: np.prod(x) - level, "args": [25]},
            {"type": "eq", "fun": lambda x: np.sum(x**2) - 40},
        ),
        "options": {"ftol": 1e-10, "maxiter": 200, "eps": 1e-8, "disp": False},
    },
    "objects": {
        "fun": scipy.optimize.rosen,
        "x0": np.array([0.5, 0.0]),
        "jac": scipy.optimize.rosen_der,
        "bounds": scipy.optimize.Bounds([0, -0.5], [1, 2]),
        "constraints": [
            scipy.optimize.LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
            scipy.optimize.NonlinearConstraint(
                lambda x: [x[0] ** 2 + x[1], x[0] ** 2 - x[1]], -1, 1
            ),
        ],
    },
    "jac=True": {
        "fun": lambda x, a: (np.sum((x - a) ** 2), 2 * (x - a)),
        "x0": [0, 0, 0],
        "args": np.array([3.0, -2.0, 1.0]),
        "jac": True,
        "bounds": ((None, 1), (0, None), (0.5, 0.5)),
    },
    "scalar": {"fun": lambda x: (x - 2) ** 2 + 1, "x0": 0.0, "jac": "3-point"},
}


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("script", SLSQP_SCRIPTS.values(), ids=SLSQP_SCRIPTS)
def test_a_script_for_slsqp_runs_unchanged(script):
    theirs = scipy.optimize.minimize(**script, method="SLSQP")
    ours = sqppg.minimize(**script, method="SLSQP")
    assert ours.success and ours.status == 0 and ours["nit"] > 0 and ours.nfev > 0
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-5)
    assert set(theirs) <= set(ours)


@pytest.mark.parametrize("method", ["accelerated", "sqp-pg"])
def test_functions_run_once_per_point_and_inside_the_bounds(method):
    seen = {"f": [], "c": []}

    def watched(name, function):
        return lambda x: (seen[name].append(tuple(x)), function(x))[1]

    result = sqppg.minimize(
        watched("f", lambda x: np.sum((x - [2, -1, 0.3]) ** 2)),
        [-5.0, 0.5, 9.0],
        method=method,
        bounds=sqppg.Bounds(0, 1),
        constraints={"type": "ineq", "fun": watched("c", lambda x: 1.1 - x.sum())},
    )
    np.testing.assert_allclose(result.x, [1, 0, 0.1], atol=1e-6)
    np.testing.assert_allclose(
        [*result.multipliers, *result.bound_multipliers], [0.4, -1.6, 2.4, 0], atol=1e-5
    )
    assert result.nfev == len(seen["f"])
    for points in seen.values():
        assert np.min(points) >= 0 and np.max(points) <= 1
        assert len(set(points)) == len(points)


def ball(z, step):
    return z / max(1.0, np.linalg.norm(z))


TARGET = np.sin(np.arange(12.0) ** 2).reshape(4, 3) * 2
REGULARIZERS = [
    sqppg.L1(np.arange(3) / 2),
    sqppg.ElasticNet(0.5, 2),
    sqppg.GroupL2(1.5),
    sqppg.GroupL2(1, [[0, 4, 8], slice(1, 3)]),
    sqppg.NuclearNorm(1.5),
    sqppg.Box(-0.5, 1, sqppg.L1(0.4)),
    sqppg.BlockSum(
        [(range(6), sqppg.TotalVariation(0.6)), (slice(6, 12), sqppg.NuclearNorm(1, (2, 3)))]
    ),
    sqppg.Custom(lambda x: np.sum(x**2), lambda z, step: z / (1 + 2 * step), separable=True),
    sqppg.Custom(lambda x: 0 if np.linalg.norm(x) <= 1 + 1e-12 else np.inf, ball),
]


@pytest.mark.parametrize("method", ["accelerated", "sqp-pg"])
@pytest.mark.parametrize("h", REGULARIZERS)
def test_each_regulariser_reaches_a_fixed_point_of_its_prox(h, method):
    weights = np.linspace(1, 3, 12).reshape(4, 3)
    result = sqppg.minimize(
        lambda x: 0.5 * np.sum(weights * (x - TARGET) ** 2),
        np.full((4, 3), 1 / 12),
        jac=lambda x: weights * (x - TARGET),
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        h=h,
        method=method,
    )
    slope = result.multipliers[0] - weights * (result.x - TARGET)
    assert result.success and abs(result.x.sum() - 1) < 1e-6
    np.testing.assert_allclose(h.prox(result.x + slope), result.x, atol=2e-5)
    assert result.fun == pytest.approx(
        0.5 * np.sum(weights * (result.x - TARGET) ** 2) + h(result.x)
    )


def test_matrices_keep_their_orientation():
    left, values, right = np.linalg.svd(TARGET, full_matrices=False)
    np.testing.assert_allclose(
        sqppg.NuclearNorm(1).prox(TARGET), left * (values - 1).clip(0) @ right, atol=1e-12
    )
    assert sqppg.GroupL2(1)(np.asfortranarray(TARGET)) == pytest.approx(
        np.linalg.norm(TARGET, axis=1).sum()
    )


def test_a_large_sparse_jacobian_stays_sparse():
    n = 40_000
    pairs = scipy.sparse.kron(scipy.sparse.eye(n // 2), [[1.0, 2.0]]).tocsc()
    result = sqppg.minimize(
        lambda x: (0.5 * x @ x, x),
        np.zeros(n),
        jac=True,
        h=sqppg.L1(2),
        constraints=sqppg.LinearConstraint(pairs, 1, 1),
    )
    assert result.success
    np.testing.assert_allclose(result.x, np.tile([0, 0.5], n // 2), atol=1e-6)


def test_callbacks_limits_and_warm_starts():
    problem = {"fun": scipy.optimize.rosen, "jac": scipy.optimize.rosen_der, "h": sqppg.L1(0.1)}

    def stop(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    assert sqppg.minimize(x0=[-1, 2], callback=stop, **problem).status == "interrupted"
    early = sqppg.minimize(x0=[-1, 2], options={"maxiter": 4}, **problem)
    assert (early.status, early.nit, early.success) == ("iteration-limit", 4, False)
    points = []
    done = sqppg.minimize(x0=pickle.loads(pickle.dumps(early)), callback=points.append, **problem)
    assert done.success and len(points) == done.nit
    assert np.abs(scipy.optimize.rosen_der(done.x) + 0.1).max() < 1e-6
    assert sqppg.minimize(x0=done, **problem).nit == 0
    assert json.dumps(done.status) == '"converged"' and f"{done.status}" == "converged"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x0": [1, np.nan]}, "index 1"),
        ({"x0": []}, "empty"),
        ({"tol": 0}, "tolerance is 0"),
        ({"method": "Nelder-Mead"}, "accelerated"),
        ({"options": {"x_scale": [1, 0]}}, "index 1 of x_scale"),
        ({"options": {"x_scale": [1, 2, 3]}}, "x_scale has shape"),
        ({"options": {"eps": -1}}, "difference step is -1"),
        ({"options": {"maxiter": -1}}, "maxiter"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs"),
        ({"bounds": [(0, 1), (2, 1)]}, "variable 1"),
        ({"constraints": {"type": "le", "fun": np.sum}}, "'le'"),
        ({"constraints": sqppg.NonlinearConstraint(np.sum, 2, 1)}, "constraint 0"),
        ({"h": sqppg.L1([1, 2, 3])}, "weights"),
        ({"h": sqppg.TotalVariation(1), "bounds": [(0, 1), (0, 2)]}, "total variation"),
        ({"h": sqppg.GroupL2(1, [[0, 1], [1]])}, "variable 1"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        sqppg.minimize(**{"fun": np.sum, "x0": [1, 1], **changes})


QUICK = ["BT2", "BT7", "BT8", "HS6", "HS27", "HS39", "HS46", "HS56", "HS61", "HS78"]
BOUNDED = ["HS15", "HS32", "HS44", "HS65", "HS71", "HS100", "HS106", "HS118"]


@pytest.mark.parametrize(
    ("name", "weight"), [(n, w) for n in QUICK for w in (0, 0.1)] + [(n, 0) for n in BOUNDED]
)
def test_hock_schittkowski_and_boggs_tolle(name, weight):
    outcome = cutest.run(name, weight)
    assert outcome.solved and outcome.claimed, outcome
    assert not cutest.Case(name).is_solved(cutest.Case(name).x0 + 0.01, weight)


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_examples_in_the_docs_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks
    exec("\n".join(blocks), {})


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(sys.modules[sqppg.minimize.__module__])[:] == (0, 5)


def test_the_package_has_the_command():
    line = [
        sys.executable,
        "-m",
        "sqppg",
        "spca",
        ROOT / "docs/examples/wine.csv",
        "-k",
        "3",
        "--weight",
        "0.5",
        "--json",
    ]
    answer = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    assert answer["objective"] <= -4.9551
    assert subprocess.run([*line, "--tol", "-1"], capture_output=True).returncode == 2
