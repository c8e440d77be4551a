"""Tuning, p-values, counts, designs and outcomes, as the estimators offer them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sqppg import SparseMCCA, SparsePCA

CLASSES = np.array(["low", "mid", "high"] * 30)


def marked(variables, seed):
    """Noise, in which each of the first three variables stands out for one class."""
    table = np.random.default_rng(seed).normal(size=(90, variables))
    table[:, :3] += 3 * (np.arange(90)[:, None] % 3 == np.arange(3)) * [1, 1.5, 2]
    return table


def test_the_default_finds_a_planted_block_and_shows_its_curve():
    random = np.random.default_rng(0)
    table = random.normal(size=(100, 200))
    table[:, :10] += random.normal(size=(100, 1))
    pca = SparsePCA(1).fit(table)
    assert_array_equal(np.flatnonzero(pca.components_), np.arange(10))
    assert pca.tuning_["n_nonzero"][pca.tuning_["chosen"]] == 10
    assert pca.tuning_["held_out"].argmax() == pca.tuning_["chosen"]
    assert SparsePCA(1, keep=0.9).fit(table).tuning_ is None


def test_counts_may_differ_by_component_or_view():
    views = [marked(20, 0), marked(12, 1)]
    pca = SparsePCA(2, n_nonzero=(3, 8)).fit(views[0])
    assert np.count_nonzero(pca.components_, axis=1).tolist() == [3, 8]
    cca = SparseMCCA(2, n_nonzero=np.array([6, 3])).fit(views)
    assert [np.count_nonzero(w, axis=0).tolist() for w in cca.weights_] == [[6, 6], [3, 3]]
    assert np.count_nonzero(np.vstack(SparseMCCA(n_nonzero=6, exact=True).fit(views).weights_)) == 6
    for wrong, cause in [([3, 1.5], "whole number"), ([], "empty"), ([3, 3, 3], "3 counts")]:
        with pytest.raises(ValueError, match=cause):
            SparsePCA(2, n_nonzero=wrong).fit(views[0])
    with pytest.raises(ValueError, match="not both"):
        SparseMCCA(alpha=0.1, n_nonzero=[3, 3]).fit(views)


def test_a_design_can_ignore_the_strongest_link():
    random = np.random.default_rng(0)
    a, b, c = random.normal(size=(3, 200, 2))
    b[:, 0] += 5 * a[:, 0]
    c[:, 1] += a[:, 1] + b[:, 1]
    star = pd.DataFrame([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    cca = SparseMCCA(n_nonzero=[1, 1, 1], design=star, n_permutations=19).fit([a, b, c])
    assert [np.flatnonzero(w).tolist() for w in cca.weights_] == [[1], [1], [1]]
    assert_allclose(cca.correlations_[0], np.corrcoef([a[:, 1], b[:, 1], c[:, 1]]))
    assert cca.p_values_.tolist() == [0.05]
    assert_allclose(cca.score([a, b, c]), cca.correlations_[0, 2, :2].mean())


def test_labels_give_the_scores_of_linear_discriminant_analysis():
    table = marked(6, 0)
    cca = SparseMCCA(3, alpha=0, shrinkage=0, cv=3).fit([table], CLASSES)
    (scores,) = cca.transform([table])
    expected = LinearDiscriminantAnalysis().fit_transform(table, CLASSES)
    assert_allclose(abs(np.corrcoef(scores.T[:2], expected.T)[[0, 1], [2, 3]]), 1)
    assert cca.outcome_names_ == ["y=high", "y=low", "y=mid"]
    assert cca.outcome_correlations_.shape == cca.held_out_outcome_correlations_.shape == (3, 1)
    copy = pickle.loads(pickle.dumps(cca))
    assert_allclose(copy.score([table], CLASSES), cca.outcome_correlations_.mean(), atol=1e-9)
    with pytest.raises(ValueError, match="needs y"):
        cca.score([table])


def test_an_outcome_is_matched_by_name_and_floats_are_numbers():
    names = [f"s{i}" for i in range(90)]
    views = [pd.DataFrame(marked(8, seed), index=names) for seed in (0, 1)]
    cca = SparseMCCA(n_nonzero=[2, 2], n_bootstrap=3)
    expected = cca.fit(views, CLASSES).weights_
    assert [part.shape for part in cca.stability_] == [(8, 1), (8, 1)]
    assert_array_equal(cca.fit(views, pd.Series(CLASSES, index=names)[::-1]).weights_, expected)
    assert len(cca.fit(views, np.arange(90) % 3).outcome_names_) == 3
    assert cca.fit(views, np.arange(90.0) % 3).outcome_names_ == ["y"]
    assert cca.fit(views).outcome_weights_ is None
    gap = pd.Series(CLASSES).where(np.arange(90) != 4)
    for wrong, cause in [(CLASSES[1:], "89 rows for 90"), (gap, "sample 5 has no label")]:
        with pytest.raises(ValueError, match=cause):
            cca.fit(views, wrong)


def test_with_one_table_y_counts_only_on_request():
    table = np.hstack([marked(8, 0), marked(5, 1)])
    cca = SparseMCCA(n_nonzero=[2, 2], view_sizes=[8, 5])
    assert cca.fit(table, CLASSES).outcome_weights_ is None
    cca.set_params(supervised=True)
    assert cca.fit(table, CLASSES).outcome_correlations_.min() > 0.9
    assert cross_val_score(cca, table, CLASSES, cv=3).min() > 0.8
    with pytest.raises(ValueError, match="needs an outcome"):
        cca.fit(table)


def test_an_outcome_whose_names_disagree_with_any_view_is_refused():
    names = [f"s{i}" for i in range(90)]
    views = [marked(8, 0), pd.DataFrame(marked(8, 1), index=names)]
    with pytest.raises(ValueError, match='"s89"'):
        SparseMCCA(alpha=0.1).fit(views, pd.Series(CLASSES, index=names)[::-1])
    assert "rows of the first view" in " ".join(SparseMCCA(alpha=0.1).fit(views, CLASSES).notes_)


def test_each_column_of_an_outcome_is_read_by_its_own_type():
    views, cca = [marked(8, 0), marked(8, 1)], SparseMCCA(alpha=0.1)
    ages, codes = 20 + np.arange(90) % 30, np.arange(90) % 3
    with pytest.raises(ValueError, match="as floats they are numbers"):
        cca.fit(views, ages)
    assert cca.fit(views, ages * 1.0).score(views, ages) == cca.score(views, ages * 1.0)
    frame = pd.DataFrame({"age": ages * 1.0, "dose": codes})
    assert cca.fit(views, frame.astype({"age": "Float64", "dose": "Int64"})).outcome_names_ == [
        "age",
        "dose",
    ]
    with pytest.raises(ValueError, match="both floats and labels"):
        cca.fit(views, frame.astype({"dose": "category"}))
    assert len(cca.fit(views, pd.Series(codes / 2, dtype="category")).outcome_names_) == 3


def test_a_y_that_only_fills_the_argument_is_ignored():
    views, cca = [marked(8, 0), marked(8, 1)], SparseMCCA(alpha=0.1)
    expected = cca.fit(views).weights_
    for y in (np.zeros(90), np.arange(90)):
        with pytest.warns(UserWarning, match="ignored"):
            assert_array_equal(cca.fit(views, y).weights_, expected)
