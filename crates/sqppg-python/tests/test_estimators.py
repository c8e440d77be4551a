"""The estimators, against matrices and optimality conditions formed here."""

import os
import pickle
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from sqppg import SparseMCCA, SparsePCA

WINE, CULTIVARS = load_wine(return_X_y=True, as_frame=True)
SAMPLES = [f"s{i}" for i in range(1, 9)]
U = pd.DataFrame({"u1": range(1, 9), "u2": [2, 0, 1, 3, 0, 2, 1, 3]}, index=SAMPLES)
V = pd.DataFrame({"v1": [2, 1, 4, 3, 7, 5, 6, 9], "v2": [1, 0, 0, 2, 1, 0, 2, 1]}, index=SAMPLES)


@parametrize_with_checks([SparsePCA(), SparsePCA(alpha=0.1)])
def test_follows_scikit_learn(estimator, check):
    check(estimator)


def test_wine_fit_is_a_kkt_point():
    fit = SparsePCA(3, alpha=0.5).fit(WINE)
    x, correlations = fit.components_.T, WINE.corr().to_numpy()
    slopes = 2 * (correlations @ x + x @ fit.multipliers_[0])
    gaps = np.where(x == 0, abs(slopes) - 0.5, abs(slopes - 0.5 * np.sign(x)))
    assert gaps.max() <= 1e-6 * abs(2 * correlations @ x).max()
    assert_allclose(x.T @ x, np.eye(3), atol=1e-6)
    assert fit.objective_ <= -4.955110 + 1e-5
    pivots = np.diag(np.linalg.cholesky(np.cov(fit.transform(WINE).T)))
    assert_allclose(fit.explained_variance_ratio_, pivots**2 / 13)


def test_all_components_reconstruct_the_samples():
    fit = SparsePCA(13, alpha=0).fit(WINE)
    assert_allclose(fit.inverse_transform(fit.transform(WINE)), WINE, rtol=1e-6)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        lambda table: table[::-1].copy()[::-1],
        lambda table: np.repeat(table, 2, axis=1)[:, ::2],
        lambda table: table.astype(">f4"),
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.coo_array,
    ],
)
def test_every_layout_gives_the_same_fit(convert):
    table = np.random.default_rng(0).poisson(0.5, (60, 8)).astype(float)
    plain, other = SparsePCA(alpha=0.2).fit(table), SparsePCA(alpha=0.2).fit(convert(table))
    assert_allclose(other.components_, plain.components_, atol=1e-4)
    assert_allclose(other.transform(convert(table)), plain.transform(table), atol=1e-3)


def test_sparse_input_is_never_made_dense():
    # Dense, this table would take 320 GB.
    size, rng = 200_000, np.random.default_rng(0)
    table = sparse.csr_array((rng.random(size), (np.arange(size), rng.integers(size, size=size))))
    table = sparse.hstack([50 * rng.random((size, 1)), table], format="csr")
    fit = SparsePCA(1, alpha=0.1, scale=False).fit(table)
    assert_array_equal(np.flatnonzero(fit.components_), [0])
    assert fit.transform(table).shape == (size, 1)


def test_pipelines_search_and_keep_names():
    pipeline = make_pipeline(SparsePCA(3), LogisticRegression()).set_output(transform="pandas")
    search = GridSearchCV(pipeline, {"sparsepca__n_nonzero": [1, 6]}, cv=3).fit(WINE, CULTIVARS)
    best = search.best_estimator_[0]
    assert search.best_score_ > 0.9
    assert list(best.feature_names_in_) == list(WINE)
    assert list(best.transform(WINE)) == ["sparsepca0", "sparsepca1", "sparsepca2"]


def test_pickles_carry_their_version():
    fit = SparseMCCA(alpha=0.1).fit([U, V])
    assert_array_equal(pickle.loads(pickle.dumps(fit)).transform([U, V]), fit.transform([U, V]))
    with pytest.raises(ValueError, match="version 2"):
        SparseMCCA().__setstate__({**fit.__getstate__(), "_sqppg_format": 2})
    with pytest.raises(ValueError, match="version 7"):
        pickle.loads(pickle.dumps(fit).replace(b'"version":1', b'"version":7'))


def test_shortfalls_warn():
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        SparsePCA(3, alpha=0.5, max_iter=1).fit(WINE)
    with pytest.warns(UserWarning, match="only 13 variables"):
        SparsePCA(n_nonzero=40).fit(WINE)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 1, "n_nonzero": 2}, "not both"),
        ({"alpha": -1}, "weight is -1"),
        ({"alpha": "big"}, "must be a number"),
        ({"n_components": -1}, "n_components is -1"),
        ({"n_components": 14}, "number of variables, 13"),
        ({"method": "newton"}, "must be one of"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        SparsePCA(**options).fit(WINE)


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_another_thread_can_run_and_interrupt_a_fit():
    table = np.random.default_rng(0).normal(size=(100, 3000))
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    began = time.monotonic()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        SparsePCA(8, alpha=0.05, n_init=1000).fit(table)
    assert time.monotonic() - began < 5
    assert SparsePCA(alpha=0.5).fit(WINE).status_ == "converged"


def test_views_are_matched_by_index_and_column_name():
    turned = V.iloc[[3, 4, 5, 6, 7, 0, 1, 2]]
    fit = SparseMCCA(alpha=0, shrinkage=0).fit([U.assign(total=U.u1 + U.u2), turned])
    assert [weights.shape for weights in fit.weights_] == [(3, 1), (2, 1)]
    assert_allclose(fit.correlations_[0, 0, 1], 0.892237, atol=1e-6)
    assert_allclose(fit.score([U.assign(total=U.u1 + U.u2), V[["v2", "v1"]]]), 0.892237, atol=1e-6)
    with pytest.raises(ValueError, match="7 rows, but view 1 has 8"):
        SparseMCCA().fit([U, V[:7]])


def test_views_are_matched_by_a_column_of_identifiers():
    left, right = (
        view.reset_index(drop=True).assign(sample_id=range(1001, 1009)) for view in (U, V)
    )
    turned = right.iloc[[3, 4, 5, 6, 7, 0, 1, 2]].reset_index(drop=True).astype(float)
    fit = SparseMCCA(alpha=0, shrinkage=0).fit([left, turned])
    assert fit.feature_names_ == [["u1", "u2"], ["v1", "v2"]]
    assert_allclose(fit.score([left, turned]), 0.892237, atol=1e-6)
    with pytest.raises(ValueError, match="cannot be paired by position"):
        SparseMCCA().fit([left, turned.replace({"sample_id": {1001: 1002}})])
    with pytest.warns(UserWarning, match="seems to name the samples"):
        SparsePCA().fit(left)


def test_pairing_by_position_is_reported_and_a_shared_key_is_refused():
    fit = SparseMCCA(alpha=0).fit([U.to_numpy(), V.to_numpy()])
    assert any("by position" in note for note in fit.notes_)
    views = [WINE.iloc[:, columns].assign(tag=range(178)) for columns in ([0, 1], [2, 3])]
    with pytest.raises(ValueError, match="'tag' and 'tag'"):
        SparseMCCA().fit(views)
    assert SparseMCCA(alpha=0).fit([view.set_index("tag") for view in views]).status_ == "converged"


def test_views_may_be_sparse_or_side_by_side():
    views = [WINE.to_numpy()[:, :6], WINE.to_numpy()[:, 6:]]
    plain = SparseMCCA(2, alpha=0.1, cv=4).fit(views)
    mixed = SparseMCCA(2, alpha=0.1, cv=4).fit([sparse.csr_array(views[0]), views[1]])
    assert_allclose(mixed.held_out_correlations_, plain.held_out_correlations_, atol=1e-4)
    joined = SparseMCCA(2, alpha=0.1, view_sizes=[6, 7])
    assert_allclose(joined.fit_transform(WINE), np.hstack(plain.transform(views)), atol=1e-4)
    search = GridSearchCV(joined, {"alpha": [0.1, 0.5]}, cv=3, error_score="raise")
    assert search.fit(WINE.sample(frac=1, random_state=0)).best_score_ > 0.7
