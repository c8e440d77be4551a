"""`sqppg.casadi`, beside CasADi's own Ipopt and closed forms."""

import casadi
import casadi.tools
import numpy as np
import pytest
import sqppg
from scipy.optimize import OptimizeWarning
from sqppg.casadi import OptiSolver, nlpsol, solve

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
SPHERE = {"x0": 1, "p": [3.5, -4.5, 0.2], "lbg": 1, "ubg": 1}


def sphere(kind=casadi.SX):
    x, p = kind.sym("x", 3), kind.sym("p", 3)
    return x, {"x": x, "p": p, "f": casadi.sumsqr(x - p) / 2, "g": casadi.sumsqr(x)}


@pytest.mark.parametrize(
    ("kind", "expand"), [(casadi.SX, True), (casadi.MX, True), (casadi.MX, False)]
)
@pytest.mark.parametrize("method", [None, "barrier"])
def test_keys_shapes_and_signs_are_casadis(kind, expand, method):
    _, nlp = sphere(kind)
    solver = nlpsol("ours", nlp, {"tol": 1e-9, "expand": expand, "method": method})
    for limits in ({"ubx": [0.5, 9, 9]}, {"lbx": casadi.DM([0, -0.1, 0]), "lbg": -np.inf}):
        ours = solver(**SPHERE | limits)
        theirs = casadi.nlpsol("theirs", "ipopt", nlp, QUIET)(**SPHERE | limits)
        assert solver.stats()["success"] and set(ours) == set(theirs)
        for key, value in theirs.items():
            assert isinstance(ours[key], casadi.DM) and ours[key].shape == value.shape
            assert np.allclose(ours[key], value, atol=1e-6), key


def test_a_problem_needs_only_its_variables_and_objective():
    x = casadi.SX.sym("x", 2)
    result = nlpsol("plain", {"x": x, "f": casadi.sumsqr(x - 3)})()
    assert np.allclose(result["x"], 3) and result["g"].shape == result["lam_p"].shape == (0, 1)


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_a_penalty_applies_to_any_expression_and_a_selection_adds_no_rows(kind):
    x, nlp = sphere(kind)
    for penalties, lifted in (
        ([(x[::-1], sqppg.L1(0.5))], 0),
        ([(2 * x, sqppg.L1(0.25))], 3),
        ([(x, sqppg.L1(0.2)), (x, sqppg.L1(0.3))], 3),
        ([(x[:2], sqppg.L1(0.5)), (x[2] * nlp["p"][0], sqppg.L1(1.0))], 1),
    ):
        solver = nlpsol("sparse", nlp, penalties=penalties)
        result = solver(**SPHERE)
        assert np.allclose(result["x"].T, [0.6, -0.8, 0], atol=1e-6)
        assert float(result["f"]) == pytest.approx(11.77) and float(
            result["lam_g"]
        ) == pytest.approx(2, rel=1e-5)
        assert 0 in solver.stats()["composed"][-1] and solver._last[1].size == lifted


def test_groups_are_the_rows_of_a_matrix_and_take_any_bounds():
    x = casadi.SX.sym("x", 2, 2)
    nlp = {"x": casadi.vec(x), "f": casadi.sumsqr(x - np.array([[3, 4], [0.3, 0.4]])) / 2}
    solver = nlpsol("groups", nlp, penalties=[(x, sqppg.GroupL2(1.0))])
    for limit, first in ((np.inf, [2.4, 3.2]), (1.0, [1.0, 1.0])):
        assert np.allclose(solver(ubx=limit)["x"].reshape((2, 2)), [first, [0, 0]], atol=1e-5)
        assert (solver.stats()["composed"][0][1] == 0).all()


def test_a_solver_gives_the_same_answer_whatever_it_solved_before():
    x, p = casadi.SX.sym("x", 200), casadi.SX.sym("p")
    nlp = {
        "x": x,
        "p": p,
        "f": casadi.sumsqr(x - p * np.sin(np.arange(200))),
        "g": casadi.diff(x) ** 2,
    }
    solver, fresh = (nlpsol("chain", nlp, penalties=[(x, sqppg.L1(0.3))]) for _ in range(2))
    solver(p=2, ubg=0.5)
    solver(p=1, lbg=-1, ubg=100, lbx=0)
    cold = solver(p=1, ubg=0.1)
    assert solver.stats()["success"] and (cold["x"] - fresh(p=1, ubg=0.1)["x"]).is_zero()
    warm = solver(p=1.01, ubg=0.1, x0=cold["x"], lam_g0=cold["lam_g"])
    assert solver.stats()["success"] and solver.stats()["iter_count"] <= 2
    assert np.allclose(warm["x"], fresh(p=1.01, ubg=0.1)["x"], atol=1e-5)


def test_failures_and_bad_input_are_named():
    x, nlp = sphere()
    solver = nlpsol("sphere", nlp)
    with pytest.raises(RuntimeError, match="not run yet"):
        solver.stats()
    solver(**SPHERE, lbx=2)
    assert not solver.stats()["success"] and solver.stats()["return_status"] == "infeasible"
    with pytest.raises(RuntimeError, match="could not be met"):
        nlpsol("strict", nlp, {"error_on_fail": True})(**SPHERE, lbx=2)
    with pytest.raises(ValueError, match="lbx has 2 entries, but needs 3"):
        solver(lbx=[0, 0])
    with pytest.raises(TypeError, match="no name of a solver"):
        nlpsol("name", "ipopt", nlp)
    with pytest.raises(TypeError, match="penalty 0 must pair"):
        nlpsol("name", nlp, penalties=[(sqppg.L1(), x)])
    with pytest.warns(OptimizeWarning, match="unknown options: ipopt.tol"):
        nlpsol("name", nlp, {"ipopt.tol": 1e-8})


def test_opti_has_its_values_duals_parameters_and_warm_starts():
    opti = casadi.Opti()
    x, level, follower = opti.variable(2, 2), opti.parameter(), opti.variable()
    opti.minimize(casadi.sumsqr(x - level))
    capped, raised = x[0, 0] <= level / 2, x[1, 0] >= 3
    opti.subject_to([capped, raised])
    solver = OptiSolver(
        opti, penalties=[(follower - x[0, 0], sqppg.L1()), (x[:, 1], sqppg.L1(4.5))]
    )
    for value, free in ((2.0, 0.0), (2.5, 0.25)):
        opti.set_value(level, value)
        solution = solver.solve()
        assert np.allclose(solution.value(x), [[value / 2, free], [3, free]], atol=1e-5)
        assert solution.value(follower + level) == pytest.approx(1.5 * value)
        duals = [solution.value(opti.dual(row)) for row in (capped, raised)]
        assert np.allclose(duals, [value, 2 * (3 - value)], atol=1e-4)
        assert solution.fun == pytest.approx(solution.value(opti.f) + 9 * free)
    opti.set_initial(solution.value_variables())
    opti.set_initial(opti.lam_g, solution.value(opti.lam_g))
    assert solver.solve().stats()["iter_count"] <= 1

    opti.subject_to(x[1, 0] <= 0)
    with pytest.warns(RuntimeWarning, match="could not be met"):
        assert not solve(opti).stats()["success"]


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_an_expression_with_the_derivatives_of_a_variable_is_no_selection(kind):
    x = kind.sym("x")
    wrapped = x - 2 * np.pi * casadi.floor(x / (2 * np.pi) + 0.5)
    solver = nlpsol(
        "angle", {"x": x, "f": (x - 6.5) ** 2 / 2}, penalties=[(wrapped, sqppg.L1(0.4))]
    )
    assert float(solver(x0=6.5)["x"]) == pytest.approx(2 * np.pi)


def test_opti_drops_nothing_in_silence():
    opti = casadi.Opti()
    x = opti.variable(2)
    opti.minimize(casadi.sumsqr(x - np.array([0.2, 2.0])))
    solver = OptiSolver(opti, penalties=zip([x], [sqppg.L1(casadi.DM([1, 1]))], strict=True))
    assert np.allclose(solver.solve().value(x), [0, 1.5], atol=1e-5)
    built = solver._solver
    opti.set_initial(x, 1)
    assert solver.solve().stats()["success"] and solver._solver is built
    for limit in (1.0, 0.5):
        opti.subject_to()
        opti.subject_to(x <= limit)
        assert np.allclose(solver.solve().value(x), [0, limit], atol=1e-5)
    opti.set_domain(x, "integer")
    with pytest.raises(ValueError, match="discrete"):
        solve(opti)


def test_structs_and_empty_arguments_are_taken():
    x = casadi.tools.struct_symSX(["a", "b"])
    solver = nlpsol("struct", {"x": x, "f": (x["a"] - 1) ** 2 + (x["b"] + 2) ** 2})
    result = solver.call({"x0": x(3), "lbx": [], "lam_x0": casadi.DM()})
    assert float(x(result["x"])["b"]) == pytest.approx(-2)
