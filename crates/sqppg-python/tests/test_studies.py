"""Groups, stability, frames as output, single views and AnnData."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sqppg import SparseMCCA, SparsePCA

WINE = load_wine(as_frame=True).data.rename(index=lambda row: f"wine {row}")
LEFT, RIGHT = WINE.iloc[:, :6], WINE.iloc[:, 6:]


class Annotated:
    """The attributes of an AnnData that are read."""

    def __init__(self, frame, storage=np.asarray):
        self.X = storage(frame.to_numpy())
        self.obs_names, self.var_names = frame.index, frame.columns
        self.var = pd.DataFrame({"kind": "chemical"}, index=frame.columns)


def test_groups_follow_the_rows_of_the_first_view():
    random = np.random.default_rng(0)
    subjects = np.repeat(np.arange(40), 4)
    names = [f"s{row}" for row in range(160)]
    left, right = (
        pd.DataFrame(
            random.normal(size=(40, 60))[subjects] + 0.1 * random.normal(size=(160, 60)), names
        )
        for _ in range(2)
    )
    estimator = SparseMCCA(alpha=0.0, cv=5, drop_unmatched=True)
    views = [left, right.iloc[:9:-1]]
    assert estimator.fit(views).held_out_correlations_[0, 0, 1] > 0.8
    grouped = estimator.fit(views, groups=subjects).held_out_correlations_
    assert grouped[0, 0, 1] < 0.4
    trimmed = clone(estimator).fit([left.iloc[10:], right.iloc[10:]], groups=subjects[10:])
    assert_allclose(grouped, trimmed.held_out_correlations_)
    with pytest.raises(ValueError, match="150 group labels for 160 samples"):
        estimator.fit(views, groups=subjects[10:])
    with pytest.raises(ValueError, match="view 2 has 150 rows"):
        SparseMCCA().fit(views)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_a_missing_group_is_refused(missing):
    with pytest.raises(ValueError, match="sample 2 has no group label"):
        SparsePCA().fit(WINE[:4], groups=["a", missing, "b", "b"])


def test_stability_is_shaped_like_the_loadings_and_shows_progress(capsys):
    pca = SparsePCA(2, alpha=0.5, n_bootstrap=20, verbose=True).fit(WINE)
    assert "20 of 20 resamples" in capsys.readouterr().err
    assert pca.stability_.shape == (2, 13)
    assert pca.stability_[0, WINE.columns.get_loc("flavanoids")] == 1
    selected = pca.components_ != 0
    assert pca.stability_[~selected].mean() < 0.5 < pca.stability_[selected].mean()
    cca = SparseMCCA(2, alpha=0.3, n_bootstrap=5).fit([LEFT, RIGHT])
    assert [part.shape for part in cca.stability_] == [(6, 2), (7, 2)]
    assert SparsePCA().fit(WINE).stability_ is None
    assert capsys.readouterr().err == ""


def test_keep_is_the_share_of_the_unpenalised_variance():
    correlations = WINE.corr().to_numpy()
    less, more = (SparsePCA(1, keep=share).fit(WINE).components_[0] for share in (0.8, 0.99))
    largest = np.linalg.eigvalsh(correlations)[-1]
    assert (
        0.8 <= less @ correlations @ less / largest < 0.99 <= more @ correlations @ more / largest
    )
    with pytest.raises(ValueError, match="neither alpha nor n_nonzero"):
        SparsePCA(keep=0.8, alpha=1).fit(WINE)


def test_each_view_s_scores_become_a_frame():
    views = [LEFT, RIGHT.iloc[::-1]]
    plain = SparseMCCA(2, alpha=0.2).fit(views)
    frames = clone(clone(plain).set_output(transform="pandas")).fit_transform(views)
    assert [list(frame) for frame in frames] == [
        ["sparsemcca0", "sparsemcca1"],
        ["sparsemcca2", "sparsemcca3"],
    ]
    for frame, scores in zip(frames, plain.transform(views), strict=True):
        assert_array_equal(frame, scores)
        assert frame.index.equals(LEFT.index)
    with config_context(transform_output="pandas"):
        alone = plain.transform(RIGHT.iloc[:3], view=1)
    pd.testing.assert_frame_equal(alone, frames[1].iloc[:3])
    with pytest.raises(ValueError, match="from 0 to 1"):
        plain.transform(RIGHT, view=2)


def test_views_side_by_side_become_one_frame_in_a_pipeline():
    cca = SparseMCCA(2, alpha=0.2, view_sizes=[6, 7])
    pipeline = make_pipeline(cca, Ridge()).set_output(transform="pandas").fit(WINE, WINE["hue"])
    frame = pipeline[0].transform(WINE)
    assert list(pipeline[1].feature_names_in_) == [f"sparsemcca{k}" for k in range(4)]
    assert frame.index.equals(WINE.index)
    pd.testing.assert_frame_equal(pipeline[0].transform(LEFT, view=0), frame.iloc[:, :2])


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_the_score_is_the_share_that_is_reconstructed(storage):
    table = (WINE - WINE.min()).to_numpy()
    training, new = table[::2], table[1::2]
    fit = SparsePCA(3, alpha=0.5).fit(training)
    errors = (new - fit.inverse_transform(fit.transform(new))) / training.std(axis=0)
    distances = (new - training.mean(axis=0)) / training.std(axis=0)
    assert_allclose(fit.score(storage(new)), 1 - np.sum(errors**2) / np.sum(distances**2), 1e-5)
    dense = SparsePCA(3, alpha=0, scale=False).fit(table)
    assert_allclose(dense.score(table), PCA(3).fit(table).explained_variance_ratio_.sum())


def test_a_grid_search_needs_no_target():
    search = GridSearchCV(SparsePCA(2), {"n_nonzero": [1, 8]}, cv=3).fit(
        WINE.sample(frac=1, random_state=0)
    )
    assert search.best_params_ == {"n_nonzero": 8}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix])
def test_anndata_gives_the_names_of_variables_and_samples(storage):
    expected = SparsePCA(alpha=0.5).fit(WINE)
    fit = SparsePCA(alpha=0.5).fit(Annotated(WINE, storage))
    assert list(fit.feature_names_in_) == list(WINE)
    assert_allclose(fit.transform(Annotated(WINE, storage)), expected.transform(WINE), atol=1e-4)
    with pytest.raises(ValueError, match="feature names"):
        fit.transform(Annotated(WINE.iloc[:, ::-1], storage))
    cca = SparseMCCA(alpha=0.2).fit([Annotated(LEFT, storage), Annotated(RIGHT[::-1], storage)])
    assert cca.feature_names_ == [list(LEFT), list(RIGHT)]
    assert_allclose(cca.correlations_, SparseMCCA(alpha=0.2).fit([LEFT, RIGHT]).correlations_, 1e-5)


def test_the_groups_of_a_search_need_no_request():
    search = GridSearchCV(SparseMCCA(view_sizes=[6, 7]), {"alpha": [0.2]}, cv=GroupKFold(3))
    with config_context(enable_metadata_routing=True):
        assert search.fit(WINE, groups=np.arange(len(WINE)) % 6).best_score_ > 0.7


def test_a_subclass_may_have_only_the_released_parameters():
    class Mine(SparsePCA):
        def __init__(
            self,
            n_components=2, *, alpha=0.5, n_nonzero=None, scale=True, exact=False, shared=False,
            nonnegative=False, method="accelerated", tol=None, max_iter=None, n_init=1,
            random_state=0, n_jobs=None,
        ):  # fmt: skip
            vars(self).update({name: value for name, value in locals().items() if name != "self"})

    assert_array_equal(Mine().fit(WINE).components_, SparsePCA(alpha=0.5).fit(WINE).components_)
