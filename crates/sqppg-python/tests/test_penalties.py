"""Centres, the l1 ball, and regularisers of a map."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import sqppg

METHODS = [None, "accelerated", "barrier"]


def nearest(target, **settings):
    problem = {"jac": lambda x: x - target, "x0": np.zeros_like(target)} | settings
    result = sqppg.minimize(lambda x: 0.5 * np.sum((x - target) ** 2), **problem)
    assert result.success, result.message
    return result


def soft(z, threshold):
    return z - z.clip(-threshold, threshold)


@pytest.mark.parametrize("method", [*METHODS, "sqp-pg"])
@pytest.mark.parametrize("size", [1.0, 1e3])
def test_entries_end_on_their_centers_and_bounds_bit_for_bit(method, size):
    rng = np.random.default_rng(0)
    center = size * rng.standard_normal(60)
    target, upper = center + 2 * rng.standard_normal(60), center + rng.uniform(-0.3, 1.7, 60)
    bounds = sqppg.Bounds(-np.inf, upper)
    result = nearest(target, h=sqppg.L1(1.0, center), bounds=bounds, method=method)
    expected = np.minimum(center + soft(target - center, 1.0), upper)
    assert np.allclose(result.x, expected, rtol=0, atol=1e-5)
    for face in (center, upper):
        assert ((result.x == face) == (expected == face)).all() and (expected == face).any()


@pytest.mark.parametrize("method", METHODS)
def test_groups_stay_on_their_centers(method):
    center, moves = np.full((3, 2), 0.1), np.array([[3.0, 4.0], [0.3, -0.4], [0.0, -2.0]])
    result = nearest(center + moves, h=sqppg.GroupL2(1.0, center=center), method=method)
    assert np.allclose(result.x - center, [[2.4, 3.2], [0, 0], [0, -1]], atol=1e-5)
    assert (result.x[1] == 0.1).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", [None, "barrier"])
def test_the_ball_with_bounds_and_constraints_matches_a_linear_programme(seed, method):
    rng = np.random.default_rng(seed)
    n, radius = 30, rng.uniform(0.5, 6)
    cost, center, rows = rng.standard_normal(n), rng.random(n), rng.standard_normal((seed % 4, n))
    result = sqppg.minimize(
        lambda x: cost @ x,
        rng.standard_normal(n),
        jac=lambda x: cost,
        h=sqppg.L1Ball(radius, center),
        method=method,
        bounds=sqppg.Bounds(0, 1),
        constraints=[sqppg.LinearConstraint(row, row @ center, row @ center) for row in rows],
    )
    split = scipy.optimize.linprog(
        np.r_[cost, -cost],
        np.ones((1, 2 * n)),
        [radius],
        np.c_[rows, -rows],
        np.zeros(len(rows)),
        np.c_[np.zeros(2 * n), np.r_[1 - center, center]],
    )
    moves = split.x[:n] - split.x[n:]
    assert result.success and np.allclose(result.x, center + moves, atol=1e-5), result.message
    assert ((result.x == center) == (np.abs(moves) < 1e-9)).all()
    prices = split.upper.marginals
    assert np.allclose(result.bound_multipliers, prices[:n] - prices[n:], atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_ball_that_holds_the_minimum_changes_nothing(method):
    target = np.array([0.2, 0.0, -0.1])
    assert np.allclose(nearest(target, h=sqppg.L1Ball(5.0), method=method).x, target, atol=1e-6)


def test_a_budget_of_bends_gives_the_trend_that_their_price_does():
    target = np.cumsum(np.random.default_rng(0).standard_normal(3000))
    bends = scipy.sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (2998, 3000))
    priced = nearest(target, h=sqppg.Composed(sqppg.L1(300.0), bends))
    limited = nearest(target, h=sqppg.Composed(sqppg.L1Ball(np.abs(priced.composed).sum()), bends))
    assert np.allclose(limited.x, priced.x, atol=1e-4) and limited.nit < 60
    assert ((limited.composed == 0) == (priced.composed == 0)).all()


def test_a_ball_that_misses_the_constraints_is_infeasible():
    beyond = sqppg.LinearConstraint(np.ones(4), 2, 2)
    result = sqppg.minimize(
        lambda x: x @ x, np.zeros(4), jac=lambda x: 2 * x, h=sqppg.L1Ball(1), constraints=beyond
    )
    assert result.status == "infeasible" and result.infeasibility == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_matrix])
def test_composed_differences_are_total_variation(method, form):
    target = np.random.default_rng(1).standard_normal(50)
    differences, seen = form(np.diff(np.eye(50), axis=0)), []
    h = sqppg.Composed(sqppg.L1(0.7), differences)
    result = nearest(target, h=h, method=method, callback=lambda x: seen.append(x.shape))
    expected = sqppg.TotalVariation(0.7).prox(target)
    assert np.allclose(result.x, expected, atol=1e-5) and set(seen) == {(50,)}
    assert ((result.composed == 0) == (np.diff(expected) == 0)).all()
    assert np.allclose(differences.T @ result.composed_slopes, target - expected, atol=1e-5)
    assert result.fun == pytest.approx(0.5 * np.sum((expected - target) ** 2) + h(expected))
    assert result.multipliers.shape == (0,) and result.jac.shape == result.x_scale.shape == (50,)
    assert nearest(target, h=h, method=method, x0=pickle.loads(pickle.dumps(result))).nit == 0


@pytest.mark.parametrize("derivatives", [0, 1, 2])
@pytest.mark.parametrize("points", [12, 300])
def test_a_robust_fit_passes_exactly_through_its_inliers(derivatives, points):
    t = np.linspace(0, 2, points)
    data = 3 * np.exp(-1.5 * t) + 5 * (np.arange(points) % 6 == 3)

    def jac(x):
        return np.c_[np.exp(-x[1] * t), -x[0] * t * np.exp(-x[1] * t)]

    def hess(x, v):
        mixed = -v @ (t * np.exp(-x[1] * t))
        return [[0, mixed], [mixed, x[0] * v @ (t**2 * np.exp(-x[1] * t))]]

    h = sqppg.Composed(
        sqppg.L1(), lambda x: x[0] * np.exp(-x[1] * t) - data, *[jac, hess][:derivatives]
    )
    result = sqppg.minimize(lambda x: 0.0, [1.0, 1.0], h=h, x_scale=[1, 1], eps=[1e-6, 1e-6])
    assert result.success and np.allclose(result.x, [3, 1.5], atol=1e-5), result.message
    assert ((result.composed != 0) == (np.arange(points) % 6 == 3)).all()


def test_a_list_is_a_sum_and_constraints_keep_their_multipliers():
    # The fused lasso is the soft threshold of the total variation's prox.
    target = np.array([[3.0, 0.1], [3.2, -0.2], [-1.0, 4.0], [-1.1, 0.0]])
    fused = sqppg.Composed(sqppg.L1(0.3), np.diff(np.eye(4), axis=0))
    expected = soft(np.transpose([sqppg.TotalVariation(0.3).prox(side) for side in target.T]), 0.5)
    slack = {"type": "ineq", "fun": lambda x: 100 - x.sum()}
    result = nearest(target, h=[sqppg.L1(0.5), fused], constraints=slack)
    assert np.allclose(result.x, expected, atol=1e-5) and result.composed.shape == (3, 2)
    assert result.multipliers.tolist() == [0]
    both = nearest(target, h=[fused, sqppg.Composed(sqppg.L1(0.5), np.eye(8))])
    assert np.allclose(both.x, expected, atol=1e-5)
    assert ((both.composed[1] == 0) == (expected.ravel() == 0)).all()


@pytest.mark.parametrize(
    ("h", "error", "words"),
    [
        (lambda: sqppg.L1(1.0, [0, 1]), ValueError, "center has shape"),
        (lambda: sqppg.L1(1.0, [0, np.nan, 0]), ValueError, "entry 1 of the center"),
        (lambda: sqppg.L1Ball(-1), ValueError, "radius"),
        (lambda: sqppg.Box(1, 2, sqppg.L1Ball(2)), ValueError, "bounds are 3 from its center"),
        (lambda: sqppg.Composed(sqppg.L1(), np.eye(2)), ValueError, "2 columns"),
        (lambda: sqppg.Composed(sqppg.L1(), [[1, np.inf, 0]]), ValueError, "finite entries"),
        (lambda: sqppg.Composed(np.eye(3), sqppg.L1()), TypeError, "needs a regulariser"),
        (lambda: sqppg.Box(0, 1, sqppg.Composed(sqppg.L1(), np.eye(3))), TypeError, "no prox"),
        (lambda: [sqppg.L1(), sqppg.L1()], TypeError, "only one regulariser"),
    ],
)
def test_bad_penalties_are_named(h, error, words):
    with pytest.raises(error, match=words):
        nearest(np.ones(3), h=h())
