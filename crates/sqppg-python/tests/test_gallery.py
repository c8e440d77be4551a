"""The gallery's programs, each checked against a second solver or a closed form."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
import scipy.optimize

GALLERY = Path(__file__).parents[3] / "docs" / "gallery"
QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")

    def program(name):
        names = runpy.run_path(str(GALLERY / f"{name}.py"))
        assert (tmp_path / f"{name}.png").exists() and (GALLERY / f"{name}.png").exists()
        return SimpleNamespace(**names)

    return program


def test_hands_off_control_applies_ipopts_torques(run):
    it = run("hands_off")
    fuel = casadi.SX.sym("fuel", 1, it.horizon)
    smooth = it.nlp | {
        "x": casadi.veccat(it.nlp["x"], fuel),
        "f": it.nlp["f"] + it.fuel_price * casadi.sum2(fuel),
        "g": casadi.veccat(it.nlp["g"], fuel - it.torques, fuel + it.torques),
    }
    ipopt = casadi.nlpsol("ipopt", "ipopt", smooth, QUIET)
    limits, ceiling = (
        np.r_[it.limits, [np.inf] * it.horizon],
        np.repeat([0, np.inf], 2 * it.horizon),
    )
    for torque, *state in it.history[::7]:
        plan = ipopt(p=state, lbx=-limits, ubx=limits, lbg=0, ubg=ceiling)["x"]
        assert torque == pytest.approx(float(plan[0]), abs=1e-4)
    assert np.mean(it.applied == 0) > 0.5 and np.median(it.iterations) <= 2


def test_the_redispatch_is_ipopts(run):
    it = run("redispatch")
    opti, sizes = it.opti, it.opti.variable(len(it.present))
    opti.subject_to([sizes >= it.active - it.present, sizes >= it.present - it.active])
    opti.minimize(opti.f + casadi.sum1(sizes))
    opti.solver("ipopt", QUIET)
    theirs = opti.solve()
    assert it.solution.fun == pytest.approx(theirs.value(opti.f), rel=1e-5)
    assert ((it.moves == 0) == (theirs.value(sizes) < 1e-6)).all() and np.mean(it.moves == 0) > 0.7


def test_the_portfolios_are_slsqps(run):
    it = run("portfolio")
    trade, ones = np.c_[np.eye(it.assets), -np.eye(it.assets)], np.ones(2 * it.assets)
    for result, cost, turnover in ((it.priced, it.cost, 2.0), (it.limited, 0.0, 0.1)):
        theirs = scipy.optimize.minimize(
            lambda z, cost: 100 * (it.problem["fun"](it.held + trade @ z) + cost * z.sum()),
            0 * ones,
            args=(cost,),
            jac=lambda z, cost: 100 * (it.problem["jac"](it.held + trade @ z) @ trade + cost),
            bounds=scipy.optimize.Bounds(0, np.r_[0.08 - it.held, it.held]),
            constraints=[
                scipy.optimize.LinearConstraint(trade.sum(axis=0), 0, 0),
                scipy.optimize.LinearConstraint(ones, 0, turnover),
            ],
            method="SLSQP",
            tol=1e-14,
        )
        assert np.allclose(result.x, it.held + trade @ theirs.x, atol=1e-5)
        assert ((result.x == it.held) == (np.abs(trade @ theirs.x) < 1e-7)).all()


def test_the_trend_has_no_duality_gap(run):
    it = run("trend")
    # Any slopes within the weight give a lower bound.
    pull = it.second_differences.T @ it.result.composed_slopes.clip(-it.weight, it.weight)
    bends = it.second_differences @ it.result.x
    value = 0.5 * np.sum((it.result.x - it.data) ** 2) + it.weight * np.abs(bends).sum()
    assert value == pytest.approx(pull @ it.data - pull @ pull / 2, rel=1e-8)
    assert it.result.fun == pytest.approx(407146.87, abs=0.01) and it.bends.size < 30


def test_the_clusters_are_the_rings(run):
    it = run("clustering")
    # If no ring touched another, the columns would be their indicators, of unit length.
    indicators = (it.rings[:, None] == np.arange(3)) / np.sqrt(np.bincount(it.rings))
    overlaps = np.abs(indicators.T @ it.result.x)
    assert (overlaps.max(axis=1) > 0.98).all() and np.mean(it.result.x == 0) > 0.6
    assert (overlaps.argmax(axis=1)[it.rings] == it.clusters).all()
