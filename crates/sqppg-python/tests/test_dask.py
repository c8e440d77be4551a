"""The estimators on a local cluster of two worker processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.datasets import load_wine
from sqppg import SparseMCCA, SparsePCA

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

WINE = load_wine().data


@pytest.fixture(scope="module", autouse=True)
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with distributed.LocalCluster(dashboard_address=None, **options) as local:
        with distributed.Client(local):
            yield


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("chunks", [(40, 5), ((1, 0, 100, 77), -1)])
def test_blocks_give_the_fit_of_the_whole(scale, chunks):
    # A large mean would ruin sums of squares, and a constant column must still be seen as one.
    table = np.column_stack([WINE + 1e7, np.full(len(WINE), 0.1)])
    blocks = da.from_array(table, chunks=chunks)
    # Unscaled, one variance dwarfs the rest, and the tolerance is relative to it.
    estimator = SparsePCA(3, alpha=0.5, scale=scale, tol=1e-10)
    whole, fit = (clone(estimator).fit(data) for data in (table, blocks))
    assert_allclose(fit.components_, whole.components_, atol=1e-4)
    assert_allclose(fit.explained_variance_ratio_, whole.explained_variance_ratio_, atol=1e-5)
    assert fit.notes_ == whole.notes_
    scores = fit.transform(blocks)
    assert isinstance(scores, da.Array)
    assert_allclose(scores.compute(), fit.transform(table))
    assert_allclose(fit.score(blocks), fit.score(table))


@pytest.mark.parametrize("options", [{}, {"scale": False, "alpha": 0.01}, {"shrinkage": 0.3}])
def test_views_in_blocks_give_the_fit_of_the_whole(options):
    table = WINE / WINE.std(axis=0) * np.linspace(1, 2, 13)
    views = [np.column_stack([table[:, :6] + 1e5, np.full(len(WINE), 0.1)]), table[:, 6:]]
    blocks = [da.from_array(views[0], chunks=(40, 3)), da.from_array(views[1], chunks=(70, -1))]
    estimator = SparseMCCA(2, tol=1e-9, **{"alpha": 0.2, **options})
    whole, fit = (clone(estimator).fit(data) for data in (views, blocks))
    assert_allclose(fit.shrinkage_, whole.shrinkage_, rtol=1e-8)
    assert_allclose(np.vstack(fit.weights_), np.vstack(whole.weights_), atol=1e-5)
    assert_allclose(fit.score(blocks), whole.score(views), rtol=1e-6)
    alone = fit.transform(blocks[1], view=1)
    assert isinstance(alone, da.Array)
    assert_allclose(alone.compute(), whole.transform(views)[1], atol=1e-4)
    joined = da.concatenate(blocks, axis=1)
    scores = estimator.set_params(view_sizes=[7, 7]).fit_transform(joined)
    assert_allclose(scores.compute(), np.hstack(whole.transform(views)), atol=1e-4)


@pytest.mark.parametrize("view_sizes", [None, [6, 7]])
def test_views_are_gathered_for_folds(view_sizes):
    estimator = SparseMCCA(alpha=0.2, cv=5, view_sizes=view_sizes)
    fits = [
        clone(estimator).fit(table if view_sizes else [table[:, :6], table[:, 6:]])
        for table in (WINE, da.from_array(WINE, chunks=50))
    ]
    assert_allclose(*(fit.held_out_correlations_ for fit in fits))


def test_the_number_of_rows_may_be_unknown():
    blocks = da.from_array(WINE, chunks=(50, -1))
    fit = SparsePCA(alpha=0.5).fit(blocks[blocks[:, 0] > 13])
    assert_allclose(fit.mean_, WINE[WINE[:, 0] > 13].mean(axis=0))


def test_bad_arrays_are_refused():
    holed = WINE.copy()
    holed[100, 4] = np.nan
    with pytest.raises(ValueError, match="index 4 contains NaN"):
        SparsePCA().fit(da.from_array(holed, chunks=50))
    with pytest.raises(MemoryError, match="10000000 variables"):
        SparsePCA().fit(da.zeros((4, 10**7), chunks=(2, -1)))
    with pytest.raises(ValueError, match="resamples need the samples"):
        SparsePCA(n_bootstrap=5).fit(da.from_array(WINE))
    with pytest.raises(ValueError, match=r"\[177, 178\]"):
        SparseMCCA().fit([da.from_array(WINE[:, :6]), da.from_array(WINE[1:, 6:])])
