"""What scripts written for scipy do with statuses, callbacks, options and finite differences."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import sqppg
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeWarning, rosen, rosen_der

START = [-1.2, 1.0]
LIMITED = {
    "fun": rosen,
    "x0": [0.5, 0.0],
    "jac": rosen_der,
    "bounds": sqppg.Bounds([0, -0.5], [0.4, 2]),
    "constraints": [
        sqppg.LinearConstraint([[1, 2], [2, 1]], -np.inf, [0.6, 5]),
        sqppg.NonlinearConstraint(lambda x: x @ x, -np.inf, 4),
    ],
}


def test_a_status_acts_as_an_integer_and_is_still_its_name():
    done = sqppg.minimize(rosen, START).status
    cut = sqppg.minimize(rosen, START, maxiter=1).status
    assert not done and cut
    assert done == "converged" and done == 0 and done != 1 and cut != "converged"
    assert done == np.int64(0) and np.int64(0) == done and np.int64(0) != cut
    assert done <= 0 < cut and np.int64(1) > done and sorted([cut, done]) == [done, cut]
    assert (np.array([0, 9]) == cut).tolist() == [False, True]
    assert ["good", "bad"][done] == "good" and f"{cut:d} {done:>10}" == "9  converged"
    assert {"converged": 1}[done] == 1 and pickle.loads(pickle.dumps(cut)) is cut


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["SLSQP", "slsqp", "trust-constr", "Trust-Constr"])
def test_scipys_methods_mean_the_default(method):
    options = {"gtol": 1e-8, "xtol": 1e-8, "verbose": 0, "initial_tr_radius": 2.0}
    named = sqppg.minimize(**LIMITED, method=method, hess=scipy.optimize.BFGS(), options=options)
    assert named.success and np.array_equal(named.x, sqppg.minimize(**LIMITED).x)


@pytest.mark.filterwarnings("ignore:delta_grad")
def test_the_fields_of_trust_constr_agree_with_its_own():
    ours = sqppg.minimize(**LIMITED, method="trust-constr")
    options = {"gtol": 1e-10, "barrier_tol": 1e-10}
    theirs = scipy.optimize.minimize(**LIMITED, method="trust-constr", options=options)
    for name in ("v", "constr"):
        assert_allclose(np.concatenate(ours[name]), np.concatenate(theirs[name]), atol=1e-3)
    assert_allclose(ours.grad, theirs.grad, atol=1e-3)
    assert ours.constr_violation <= 1e-6 and ours.niter == ours.nit


def test_it_is_a_method_for_scipy():
    options = {"maxiter": 500, "h": sqppg.L1(0.1)}
    result = scipy.optimize.minimize(rosen, START, method=sqppg.minimize, tol=1e-8, options=options)
    assert result.success and np.abs(rosen_der(result.x) + 0.1).max() < 1e-6
    with pytest.warns(OptimizeWarning, match="max_iter"):
        scipy.optimize.minimize(rosen, START, method=sqppg.minimize, options={"max_iter": 5})


def test_a_callback_with_a_state_is_called_as_by_trust_constr():
    seen = []

    def watch(x, state):
        seen.append((state.nit, state.fun - rosen(x), state.constr_violation))
        return state.nit == 3

    assert sqppg.minimize(rosen, START, callback=watch).status == "interrupted"
    assert seen == [(1, 0, 0), (2, 0, 0), (3, 0, 0)]
    # A second parameter with a default is the callback's own, and its answer is ignored.
    assert sqppg.minimize(rosen, START, callback=lambda x, log=seen: not log.append(x)).success


def test_keep_feasible_warns_unless_it_holds():
    constraint = sqppg.LinearConstraint([[1, 1]], -np.inf, 1, keep_feasible=True)
    bounds = sqppg.Bounds(-2, 2, keep_feasible=True)
    with pytest.warns(OptimizeWarning, match="keep_feasible of constraint 0") as caught:
        assert sqppg.minimize(rosen, START, constraints=constraint, bounds=bounds).success
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("options", "step"), [({"eps": 1e-3}, 1e-3), ({"finite_diff_rel_step": 1e-3}, 4e-3)]
)
def test_a_chosen_difference_step_is_taken(options, step):
    points = []
    sqppg.minimize(lambda x: points.append(x[0]) or (x[0] - 1) ** 2, [4.0], options=options)
    assert 4 + step in points and 4 - step in points


def test_a_rounded_objective_is_solved_or_its_noise_is_named():
    def rounded(x):
        return round((x[0] - 1) ** 2, 4)

    chosen = sqppg.minimize(rounded, [0.0], options={"eps": 0.01})
    assert chosen.success and abs(chosen.x[0] - 1) <= 0.01
    automatic = sqppg.minimize(rounded, [0.0])
    assert abs(automatic.x[0] - 1) <= 0.01
    assert automatic.success or "noise" in automatic.message


def test_a_fixed_variable_has_a_slope_only_with_a_derivative():
    unknown = sqppg.minimize(lambda x: 3 * x[0], [1.0], bounds=[(1, 1)])
    assert unknown.success and np.isnan([unknown.jac, unknown.bound_multipliers]).all()
    known = sqppg.minimize(lambda x: 3 * x[0], [1.0], bounds=[(1, 1)], jac=lambda x: [3.0])
    assert known.success and known.jac == known.bound_multipliers == 3


@pytest.mark.parametrize("jac", [None, lambda x: rosen_der(x.astype(np.float32))])
def test_single_precision_gets_a_tolerance_that_it_can_meet(jac):
    def single(x):
        return rosen(x.astype(np.float32))

    result = sqppg.minimize(single, START, jac=jac)
    assert result.success and result.nit < 100 and "tolerance 3e-4" in result.message
    assert_allclose(result.x, 1, atol=2e-3)
    assert "3e-4" not in sqppg.minimize(single, START, jac=jac, tol=1e-9).message


@pytest.mark.parametrize("method", ["accelerated", "sqp-pg"])
def test_x_scale_is_taken_and_results_keep_their_units(method):
    units = np.array([[1e-4, 1.0], [1e2, 1e4]])
    problem = {
        "fun": lambda x: 0.5 * np.sum((x / units - 2) ** 2),
        "jac": lambda x: (x / units - 2) / units,
        "h": sqppg.L1([[0, 3], [0, 1e-4]]),
        "method": method,
    }
    result = sqppg.minimize(x0=np.zeros((2, 2)), options={"x_scale": units}, **problem)
    assert result.success and result.nit < 100 and result.x[0, 1] == 0
    assert_allclose(result.x / units, [[2, 0], [2, 1]], atol=1e-4)
    assert (np.abs(np.log10(result.x_scale / units)) < 1).all()
    assert sqppg.minimize(x0=result, **problem).nit == 0
