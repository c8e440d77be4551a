"""Problems on orthonormal matrices, judged by eigenvalues and by the optimality conditions."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import sqppg

N, R = 30, 3
RNG = np.random.default_rng(0)
COVARIANCE = np.cov(RNG.standard_normal((N, 60)))
START = np.linalg.qr(RNG.standard_normal((N, R)))[0]
TRIDIAGONAL = scipy.sparse.diags([0.4, 2.0, 0.4], [-1, 0, 1], (N, N))
BASELINES = ["manpg", "manpg-ada", "lsq-i", "lsq-ii", "rpn-cg"]
VARIANCE = {
    "fun": lambda x: -np.sum(x * (COVARIANCE @ x)),
    "x0": START,
    "jac": lambda x: -2 * COVARIANCE @ x,
}
HESSIANS = {
    "none": {},
    "products": {"hessp": lambda x, v: -2 * COVARIANCE @ v},
    "entries": {"hess": lambda x: np.kron(-2 * COVARIANCE, np.eye(R))},
}


def pull(x, multipliers):
    lower = np.zeros((R, R))
    lower[np.tril_indices(R)] = multipliers
    return x @ (lower + lower.T)


@pytest.mark.parametrize("method", [None, "barrier", "manpg-ada", "lsq-i"])
@pytest.mark.parametrize("metric", [None, TRIDIAGONAL, TRIDIAGONAL.toarray()])
@pytest.mark.parametrize("hessian", HESSIANS.values(), ids=HESSIANS)
def test_the_leading_eigenvalues_are_found_in_any_metric(method, metric, hessian):
    problem = VARIANCE | hessian | {"constraints": sqppg.Orthonormal(metric)}
    assert sqppg.check_derivatives(**problem).passed
    result = sqppg.minimize(**problem, method=method)
    dense = np.eye(N) if metric is None else TRIDIAGONAL.toarray()
    assert result.success, result.message
    assert result.fun == pytest.approx(-scipy.linalg.eigvalsh(COVARIANCE, dense)[-R:].sum())
    assert np.allclose(result.x.T @ dense @ result.x, np.eye(R), atol=1e-6)


@pytest.mark.parametrize("method", ["accelerated", "sqp-pg", *BASELINES])
def test_every_method_ends_on_a_sparse_stationary_point(method):
    result = sqppg.minimize(
        **VARIANCE, h=sqppg.L1(0.3), constraints=[sqppg.Orthonormal()], method=method
    )
    force = (pull(result.x, result.multipliers) + 2 * COVARIANCE @ result.x) / 0.3
    assert result.success and result.method == method, result.message
    assert np.allclose(
        force, np.where(result.x == 0, force.clip(-1, 1), np.sign(result.x)), atol=1e-4
    )
    assert np.mean(result.x == 0) > 0.2 and np.allclose(result.x.T @ result.x, np.eye(R), atol=1e-6)


@pytest.mark.parametrize("hessian", HESSIANS.values(), ids=HESSIANS)
def test_it_combines_with_other_constraints_in_the_order_given(hessian):
    centred = sqppg.LinearConstraint(np.kron(np.ones(N), np.eye(R)), 0, 0)
    problem = VARIANCE | hessian | {"constraints": [sqppg.Orthonormal(), centred]}
    result = sqppg.minimize(**problem, method="trust-constr")
    centring = np.eye(N) - 1 / N
    assert result.fun == pytest.approx(
        -np.linalg.eigvalsh(centring @ COVARIANCE @ centring)[-R:].sum()
    )
    of_frame, of_sums = np.split(result.multipliers, [6])
    assert np.allclose(result.jac, pull(result.x, of_frame) + of_sums, atol=1e-5)
    assert [part.size for part in result.v] == [6, R] and np.abs(result.constr[0]).max() < 1e-6
    assert sqppg.minimize(**problem | {"x0": result}).nit == 0


def test_a_composed_penalty_and_a_vector_are_taken():
    settings = {"x0": np.ones(3), "constraints": sqppg.Orthonormal()}
    h = sqppg.Composed(sqppg.L1(0.25), 2 * np.eye(3))
    result = sqppg.minimize(lambda x: -x @ [3.5, -4.5, 0.2], h=h, **settings)
    assert result.success and np.allclose(result.x, [0.6, -0.8, 0], atol=1e-5)
    assert result.composed[2] == 0


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"x0": START.T}, "at most their length, 3"),
        ({"constraints": sqppg.Orthonormal(np.eye(4))}, "x has 30 rows"),
        ({"constraints": sqppg.Orthonormal(-np.eye(N))}, "diagonal entry 0 of the metric"),
        ({"constraints": sqppg.Orthonormal(np.tri(N))}, "symmetric"),
        ({"constraints": [sqppg.Orthonormal()] * 2}, "only one"),
        ({"constraints": (), "method": "manpg"}, "needs Orthonormal as the only"),
        ({"bounds": sqppg.Bounds(0, 1), "method": "lsq-i"}, "no bounds"),
    ],
)
def test_bad_statements_are_named(settings, words):
    with pytest.raises(ValueError, match=words):
        sqppg.minimize(**VARIANCE | {"constraints": sqppg.Orthonormal()} | settings)
