"""What each release offered still works, and what it pickled still opens. Additions pass."""

import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqppg
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import clone

RECORDS = sorted((Path(__file__).parents[3] / "released" / "records").glob("*/written-by.json"))
ESTIMATORS = ["SparsePCA", "SparseMCCA"]

A = np.array([3.5, -4.5, 0.2])
# The problem of the pickled result, and its solution.
PROBLEM = {
    "fun": lambda x: (0.5 * (x - A) @ (x - A), x - A),
    "jac": True,
    "h": sqppg.L1(0.5),
    "constraints": {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x},
}
SOLUTION = [0.6, -0.8, 0.0]


@pytest.fixture(params=[path.parent for path in RECORDS], ids=lambda folder: folder.name)
def record(request):
    return request.param


def recorded(record, name):
    return json.loads((record / f"{name}.json").read_text())


def unpickled(record, name):
    return pickle.loads((record / f"{name}.pickle").read_bytes())


def data(record, estimator):
    views = [pd.read_csv(record / name) for name in ("left.csv", "right.csv")]
    return views[0] if estimator == "SparsePCA" else views


def test_the_records_are_found():
    # With none, pytest would skip the tests that read them.
    assert "0e0b4ae" in [path.parent.name for path in RECORDS]


def test_names_remain(record):
    names = recorded(record, "python-names")
    assert {name for name in names if "." not in name} <= set(sqppg.__all__)
    for name in names:
        assert attrgetter(name)(sqppg) is not None


def test_released_calls_mean_the_same(record):
    for name, released in recorded(record, "python-names").items():
        if released is None:
            continue
        today = dict(inspect.signature(attrgetter(name)(sqppg)).parameters)
        by_position = released[: released.index("*")] if "*" in released else released
        leading = [p.name for p in today.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert leading[: len(by_position)] == [p.partition("=")[0] for p in by_position], name
        for parameter, _, default in (p.partition("=") for p in released if p != "*"):
            assert parameter in today, name
            p = today.pop(parameter)
            assert p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY), (name, parameter)
            assert not default or repr(p.default) == default, (name, parameter)
        for p in today.values():
            optional = p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            assert optional, f"{name} has a new parameter without a default: {p.name}"


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_new_fit_has_the_released_parameters_and_attributes(record, name):
    released = recorded(record, name)
    fit = getattr(sqppg, name)(**released["parameters"]).fit(data(record, name))
    assert released["parameters"].items() <= fit.get_params().items()
    assert [attribute for attribute in released["attributes"] if not hasattr(fit, attribute)] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_pickled_estimator_is_whole_and_gives_the_same_scores(record, name):
    released, fit = recorded(record, name), unpickled(record, name)
    assert type(fit) is getattr(sqppg, name)
    # A clone reads all of today's parameters, so one added since needs a value in old pickles.
    assert released["parameters"].items() <= clone(fit).get_params().items()
    for attribute, value in released["attributes"].items():
        assert_equal(getattr(fit, attribute), value, err_msg=attribute)
    # Only rounding may differ, as it does between CPUs.
    assert_allclose(fit.transform(data(record, name)), released["scores"], rtol=0, atol=1e-12)


def test_statuses_keep_their_names_values_and_codes(record):
    stored = unpickled(record, "Status")
    for name, (value, code) in recorded(record, "Status").items():
        status = sqppg.Status[name]
        assert (status.value, int(status)) == (value, code)
        assert status == value and status == code
        assert stored[name] is status


def test_a_new_result_has_the_released_keys(record):
    assert recorded(record, "Result").keys() <= sqppg.minimize(x0=np.ones(3), **PROBLEM).keys()


def test_a_pickled_result_is_whole(record):
    result = unpickled(record, "Result")
    assert type(result) is sqppg.Result
    released = recorded(record, "Result")
    assert result.status is sqppg.Status(released.pop("status"))
    for key, value in released.items():
        assert_equal(getattr(result, key), value, err_msg=key)


def test_a_pickled_result_warm_starts_a_solve(record):
    stored = unpickled(record, "Result")
    warm, cold = [], []
    finished = sqppg.minimize(x0=stored, callback=warm.append, **PROBLEM)
    sqppg.minimize(x0=stored.x, callback=cold.append, **PROBLEM)
    # The stored multipliers and step size shape the first step.
    assert not np.array_equal(warm[0], cold[0])
    assert finished.success
    assert_allclose(finished.x, SOLUTION, atol=1e-5)


def test_reports_regularisers_and_callbacks_keep_their_fields():
    report = sqppg.check_derivatives(lambda x: x @ x, [1.0], jac=lambda x: 3 * x)
    assert report.message and not report.passed
    # Programs unpack a mismatch, so it cannot grow.
    assert report.mismatches[0]._fields == ("name", "supplied", "measured")

    for kind, fields in [
        (sqppg.L1, {"weight": 2.0}),
        (sqppg.ElasticNet, {"l1": 2.0, "l2": 3.0}),
        (sqppg.GroupL2, {"weight": 2.0, "groups": [[0]]}),
        (sqppg.TotalVariation, {"weight": 2.0}),
        (sqppg.NuclearNorm, {"weight": 2.0, "shape": (1, 1)}),
        (sqppg.Box, {"lower": 2.0, "upper": 3.0, "h": sqppg.L1()}),
        (sqppg.BlockSum, {"blocks": [([0], None)]}),
    ]:
        h = kind(**fields)
        assert isinstance(h, sqppg.Regularizer)
        assert {name: getattr(h, name) for name in fields} == fields
    assert sqppg.Custom(np.sum, np.subtract, separable=True).separable is True

    seen = []
    sqppg.minimize(
        x0=np.ones(3),
        callback=lambda intermediate_result: seen.append(intermediate_result),
        **PROBLEM,
    )
    assert {"x", "fun", "nit", "infeasibility", "residual"} <= seen[0].keys()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["accelerated", "sqp-pg"])
def test_minimize_takes_the_released_methods_and_options(method):
    options = {"maxiter": 10_000, "time_limit": 60, "disp": False}
    of_slsqp = dict.fromkeys(["ftol", "eps", "iprint", "finite_diff_rel_step", "workers"])
    result = sqppg.minimize(x0=np.ones(3), method=method, options=options | of_slsqp, **PROBLEM)
    assert_allclose(result.x, SOLUTION, atol=1e-5)
