"""Second derivatives in each of their forms, and the barrier method from Python."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import sqppg
from scipy.sparse.linalg import aslinearoperator

# Each pair lies on the unit circle, nearest to (3.5, 0.2) or (3.5, -4.5) under 0.5 * |x|.
PAIRS = 120
TARGET = np.tile([3.5, 0.2, 3.5, -4.5], PAIRS // 2)
SOLUTION = np.tile([1.0, 0.0, 0.6, -0.8], PAIRS // 2)
SUMS = scipy.sparse.csr_array(scipy.sparse.kron(scipy.sparse.eye(PAIRS), np.ones((1, 2))))
FORMS = {
    "dense": lambda diagonal: np.diag(diagonal),
    "csr": lambda diagonal: scipy.sparse.diags(diagonal, format="csr"),
    "dia": scipy.sparse.diags,
    "operator": lambda diagonal: aslinearoperator(scipy.sparse.diags(diagonal)),
}


def circles(of_objective=None, of_constraints=None):
    """The Hessians come in these forms, or are left out."""
    constraint = {
        "type": "eq",
        "fun": lambda x: SUMS @ x**2 - 1,
        "jac": lambda x: SUMS @ scipy.sparse.diags(2 * x),
        "hess": of_constraints and (lambda x, v: of_constraints(2 * SUMS.T @ v)),
    }
    return {
        "fun": lambda x: 0.5 * np.sum((x - TARGET) ** 2),
        "x0": np.ones(2 * PAIRS),
        "jac": lambda x: x - TARGET,
        "hess": of_objective and (lambda x: of_objective(np.ones(x.size))),
        "constraints": constraint,
    }


def solve(problem, **settings):
    return sqppg.minimize(**problem, h=sqppg.L1(0.5), **settings)


def assert_solved(result, method):
    assert result.success and result.method == method, result.message
    assert np.allclose(result.x, SOLUTION, atol=1e-5) and (result.x[1::4] == 0).all()


@pytest.mark.parametrize("of_objective", [None, *FORMS])
@pytest.mark.parametrize("of_constraints", [None, *FORMS])
def test_any_mixture_of_forms_gives_the_solution(of_objective, of_constraints):
    problem = circles(FORMS.get(of_objective), FORMS.get(of_constraints))
    assert sqppg.check_derivatives(**problem).passed
    result = solve(problem)
    assert_solved(result, "barrier")
    assert (result.nhev > 0) == (of_objective is not None)
    if of_objective and of_constraints:
        assert result.nfev < 50
    assert_solved(solve(problem, method="accelerated"), "accelerated")


def test_products_arguments_and_scipy_constraints_are_taken():
    rows = circles()["constraints"]
    result = sqppg.minimize(
        lambda x, target: 0.5 * np.sum((x - target) ** 2),
        np.ones(2 * PAIRS),
        args=(TARGET,),
        jac=lambda x, target: x - target,
        hessp=lambda x, v, target: v,
        h=sqppg.L1(0.5),
        constraints=scipy.optimize.NonlinearConstraint(
            rows["fun"], 0, 0, rows["jac"], lambda x, v: scipy.sparse.diags(2 * SUMS.T @ v)
        ),
    )
    assert_solved(result, "barrier")
    assert result.nfev < 50


@pytest.mark.parametrize("form", FORMS.values())
def test_the_check_finds_a_wrong_hessian_of_either_kind(form):
    def wrong(diagonal):
        return form(1.1 * diagonal)

    for problem in (circles(wrong, form), circles(form, wrong)):
        report = sqppg.check_derivatives(**problem)
        assert not report.passed and "hessian" in str(report)


@pytest.mark.parametrize("form", ["dense", "operator"])
@pytest.mark.parametrize("method", [None, "accelerated"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_in_a_hessian_reaches_the_caller(form, method, error):
    calls = []

    def failing(diagonal):
        calls.append(diagonal)
        if len(calls) == 2:
            raise error
        return FORMS[form](diagonal)

    with pytest.raises(error):
        solve(circles(FORMS[form], failing), method=method)
    assert len(calls) == 2


def test_bad_hessians_and_regularisers_are_named():
    with pytest.raises(ValueError, match=r"hess.*\(240, 240\)"):
        solve(circles(lambda diagonal: diagonal))
    with pytest.raises(ValueError, match=r"symmetric.*\[0, 1\] is 1.0 and \[1, 0\] is 0.0"):
        solve(circles(lambda diagonal: scipy.sparse.diags([1.0, 1.0], [0, 1], (240, 240))))
    with pytest.raises(TypeError, match="hess must be callable"):
        solve(circles() | {"hess": np.eye(2 * PAIRS)})
    with pytest.raises(ValueError, match="not this regulariser"):
        sqppg.minimize(np.sum, np.eye(2), h=sqppg.NuclearNorm(1.0), method="barrier")


@pytest.mark.parametrize("method", ["barrier", "accelerated"])
def test_disp_prints_a_line_for_each_iteration(method, capsys):
    result = solve(circles(), method=method, options={"disp": True})
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    rows = [line for line in lines if line[0].isdigit()]
    assert lines[0][:2] == ["iter", "objective"] and f"({method}" in lines[-1]
    assert [int(row[0]) for row in rows] == list(range(result.nit + 1))
    assert float(rows[-1][1]) == pytest.approx(result.fun, rel=1e-5)
