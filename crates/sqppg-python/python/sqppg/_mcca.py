"""`SparseMCCA`, which follows scikit-learn."""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._estimator_base import Estimator, real_number, whole_number
from ._fits import fit_mcca, fit_mcca_moments
from ._identity import column_names, row_index
from ._outcome import Outcome
from ._tables import NUMBERS, Views, framed, is_dask, matrix, native, paired

_OUTCOME_ATTRIBUTES = (
    "outcome_weights_",
    "outcome_names_",
    "outcome_correlations_",
    "held_out_outcome_correlations_",
)


class _Study(NamedTuple):
    """The parameters that `SparsePCA` lacks, as the library takes them."""

    shrinkage: list[float]
    folds: int
    permutations: int
    design: Array | None


# scikit-learn's own wrapping of the output cannot take a list of tables.
class SparseMCCA(Estimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Sparse canonical correlations between two or more views of the same samples.

    Minimises ``-tr(X'CX) + alpha * |X|_1`` subject to ``Xi' Cii Xi = I`` for each view i. It takes
    a list of arrays, data frames, AnnData, sparse matrices or Dask arrays. Data frames are matched
    by their index, or by a column such as ``sample_id``, which is then no variable. `notes_` says
    how rows were paired.

    Parameters
    ----------
    shrinkage : float or one float per view, optional
        T in ``(1 - T) * Cii + T * I``; estimated for each view by default.
    cv : int, optional
        Folds for `held_out_correlations_`; none by default.
    view_sizes : sequence of int, optional
        Take one table with the views side by side, and return the scores so, as pipelines and
        grid searches need.
    design : array of shape (n_views, n_views), optional
        Symmetric weights for the pairs of views, with a last row and column for an outcome.
    supervised : bool, optional
        Whether the `y` of `fit` is an outcome. By default it is for a list of views, and is
        ignored with `view_sizes`, where a pipeline passes it to every step.
    n_permutations : int
        Shuffles of the views against each other, for `p_values_`.
    drop_unmatched : bool
        Leave out the samples whose names some view lacks, which are otherwise an error.
    n_components, alpha, n_nonzero, keep, scale, exact, shared, nonnegative, method, tol, \
max_iter, n_init, n_bootstrap, random_state, n_jobs, verbose
        As for `SparsePCA`. One `n_nonzero` counts over all views, and a list has one per view.

    Attributes
    ----------
    weights_ : list of ndarray of shape (n_features of the view, n_components)
        For the standardised variables, by falling mean correlation.
    correlations_, held_out_correlations_ : ndarray of shape (n_components, n_views, n_views)
        Between the views' scores. The second is None without `cv`.
    p_values_ : ndarray of shape (n_components,), or None
        For the hypothesis that the views are unrelated beyond the earlier components, or with an
        outcome that they are unrelated to it.
    outcome_correlations_, held_out_outcome_correlations_ : ndarray of shape (n_components, n_views)
        Between each view's scores and those of the outcome, or None without one.
    outcome_weights_, outcome_names_
        The weights of the outcome's standardised variables, and their names, or None.
    stability_ : list of ndarray shaped like `weights_`, or None
        The share of the resamples that select each variable in each component.
    means_, scales_, feature_names_ : list with an entry per view
    shrinkage_ : ndarray of shape (n_views,)
    objective_, alpha_, fixed_support_, tuning_, status_, message_, notes_, n_iter_, \
multipliers_, start_objectives_
        As for `SparsePCA`.
    """

    drop_unmatched: bool = False
    exact: bool = False
    design: Any = None
    supervised: bool | None = None
    n_permutations: int = 0
    _added_attributes: ClassVar[dict[str, Any]] = {
        **Estimator._added_attributes,
        **dict.fromkeys(_OUTCOME_ATTRIBUTES),
        "p_values_": None,
        "fixed_support_": False,
    }

    def __init__(
        self,
        n_components: int = 1,
        *,
        alpha: float | None = None,
        n_nonzero: int | Sequence[int] | None = None,
        keep: float | None = None,
        shrinkage: float | Sequence[float] | None = None,
        scale: bool = True,
        cv: int | None = None,
        view_sizes: Sequence[int] | None = None,
        design: Any = None,
        supervised: bool | None = None,
        n_permutations: int = 0,
        drop_unmatched: bool = False,
        exact: bool = False,
        shared: bool = False,
        nonnegative: bool = False,
        method: str = "accelerated",
        tol: float | None = None,
        max_iter: int | None = None,
        n_init: int = 1,
        n_bootstrap: int = 0,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components, self.alpha, self.n_nonzero = n_components, alpha, n_nonzero
        self.shrinkage, self.scale, self.cv, self.view_sizes = shrinkage, scale, cv, view_sizes
        self.design, self.supervised, self.n_permutations = design, supervised, n_permutations
        self.exact = exact
        self.drop_unmatched, self.shared, self.nonnegative = drop_unmatched, shared, nonnegative
        self.method, self.tol, self.max_iter = method, tol, max_iter
        self.n_init, self.random_state, self.n_jobs = n_init, random_state, n_jobs
        self.keep, self.n_bootstrap, self.verbose = keep, n_bootstrap, verbose

    @property
    def _n_features_out(self) -> int:
        return self.n_components_ * len(self.weights_)

    def set_output(self, *, transform: str | None = None) -> "SparseMCCA":
        """Have `transform` give its scores as "pandas" or "polars" frames, or as arrays."""
        if transform not in (None, "default", "pandas", "polars"):
            raise ValueError(f"transform is {transform!r}, but must be default, pandas or polars")
        if transform is not None:
            # Under this name `clone` copies it.
            self._sklearn_output_config = {"transform": transform}
        return self

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> "SparseMCCA":
        """Fit to a list of views, and to the outcome `y` if there is one.

        `y` holds labels, or as floats numbers. It is matched to the views by its index if both have
        one, and otherwise goes with the rows of the first view, as `groups` does. Samples with the
        same group stay together in folds, permutations and resamples.
        """
        study, options, y = self._study(), self._options(groups), self._outcome(y)
        draws = study.folds + study.permutations + options["n_bootstrap"]
        needs_samples = draws > 0 or options["groups"] or y is not None
        lazy = [] if needs_samples else self._lazy_views(X, reset=True)
        # Wide views are smaller than their covariance.
        if lazy and not lazy[0].shape[0] < sum(view.shape[-1] for view in lazy):
            from . import _dask

            reduced = _dask.reduce_views(lazy, with_fourth_moments=not study.shrinkage)
            fit = fit_mcca_moments(reduced, study, options)
            self.feature_names_: list[list[str] | None] = [None] * len(lazy)
        else:
            views = self._views(X, reset=True, y=y)
            options["groups"] = views.of_samples(options["groups"])
            fit = fit_mcca(views.tables, views.outcome, study, options)
            fit["notes"] = [*views.notes, *fit["notes"]]
            self.feature_names_ = [names for _, names in views.tables]
        self._outcome_is_numeric = None if y is None else y.is_numeric
        self._keep_views(fit, len(self.feature_names_))
        self._keep(fit)
        return self

    def _study(self) -> _Study:
        given = [] if self.shrinkage is None else np.ravel(self.shrinkage).tolist()
        return _Study(
            shrinkage=[real_number("shrinkage", value) for value in given],
            folds=0 if self.cv is None else whole_number("cv", self.cv),
            permutations=whole_number("n_permutations", self.n_permutations),
            design=None
            if self.design is None
            else native(check_array(self.design, dtype=np.float64, input_name="design")),
        )

    def _outcome(self, y: Any) -> Outcome | None:
        if self.supervised and y is None:
            raise ValueError("supervised=True needs an outcome y")
        is_used = self.view_sizes is None if self.supervised is None else self.supervised
        outcome = Outcome(y) if is_used and y is not None else None
        if outcome is not None and self.supervised is None and outcome.is_placeholder():
            warnings.warn("y is constant or counts the rows, so it is ignored", stacklevel=3)
            return None
        return outcome

    def _keep_views(self, fit: dict[str, Any], count: int) -> None:
        """The first `count` views of the fit are the user's, and any other is the outcome."""
        self.weights_, self.means_ = fit["loadings"][:count], fit["means"][:count]
        self.scales_, self.shrinkage_ = fit["scales"][:count], np.array(fit["shrinkage"][:count])
        ends = np.cumsum([len(means) for means in self.means_])
        self.stability_ = (
            None if fit["stability"] is None else np.split(fit["stability"], ends)[:count]
        )
        self.p_values_ = None if fit["p_values"] is None else np.array(fit["p_values"])
        fitted = np.array(fit["correlations"])
        held_out = None if fit["held_out"] is None else np.array(fit["held_out"])
        self.correlations_ = fitted[:, :count, :count]
        self.held_out_correlations_ = None if held_out is None else held_out[:, :count, :count]
        for name in _OUTCOME_ATTRIBUTES:
            setattr(self, name, None)
        if len(fit["loadings"]) > count:
            self.outcome_weights_, self.outcome_names_ = fit["loadings"][count], fit["names"][count]
            self.outcome_correlations_ = fitted[:, count, :count]
            self.held_out_outcome_correlations_ = (
                None if held_out is None else held_out[:, count, :count]
            )

    def transform(self, X: Any, view: int | None = None) -> Any:
        """Each view's scores, in the row order of the first view. Those of Dask arrays are lazy.

        With `view`, counted from 0, `X` is that view's table alone, and so is the result.
        """
        scores, index = self._scores(X, view)
        is_joined = view is None and self.view_sizes is not None
        if is_joined:
            scores = [np.concatenate(scores, axis=1)]
        default = get_config()["transform_output"]
        kind = getattr(self, "_sklearn_output_config", {}).get("transform", default)
        if not is_dask(scores[0]):
            names = self.get_feature_names_out().reshape(-1, scores[0].shape[1])[view or 0 :]
            scores = [
                framed(part, kind, own, index) for part, own in zip(scores, names, strict=False)
            ]
        return scores[0] if is_joined or view is not None else scores

    def score(self, X: Any, y: Any = None) -> float:
        """The correlation between the views' scores, averaged over components and pairs.

        The `design` weighs the pairs. After a fit to an outcome, `y` counts as one more view.
        """
        check_is_fitted(self, "weights_")
        if y is None or self.outcome_weights_ is None:
            scores = [np.asarray(part) for part in self._scores(X)[0]]
        else:
            views = self._views(X, reset=False, y=Outcome(y, self._outcome_is_numeric))
            self._check_count(len(views.tables), len(self.weights_))
            scores = [self._model.transform(*pair) for pair in enumerate(views.tables)]
            scores.append(self._model.transform_outcome(views.outcome))
        if len(scores) < 2:
            raise ValueError("the fit had one view and an outcome, so its score needs y")
        by_component = np.stack(scores).transpose(2, 0, 1)
        pairs = np.triu_indices(by_component.shape[1], 1)
        links = np.mean([np.corrcoef(scores)[pairs] for scores in by_component], axis=0)
        design = self._study().design
        weights = None if design is None else design[pairs]
        if weights is not None and not weights.any():
            raise ValueError("the design links the views only to the outcome, so the score needs y")
        return float(np.average(links, weights=weights))

    def _scores(self, X: Any, view: int | None = None) -> tuple[list[Any], Any]:
        """The scores of every view or of one, and the index of their rows if they have one."""
        check_is_fitted(self, "weights_")
        count = len(self.weights_)
        if view is not None and whole_number("view", view) >= count:
            raise ValueError(f"view is {view}, but must be from 0 to {count - 1}")
        numbers = range(count) if view is None else [int(view)]
        if view is None:
            lazy = self._lazy_views(X, reset=False)
        else:
            lazy = [X] if is_dask(X) else []
        if lazy:
            from . import _dask

            self._check_count(len(lazy), len(numbers))
            return [
                _dask.scores(_dask.by_rows(table), self._model, number, self.n_components_)
                for number, table in zip(numbers, lazy, strict=True)
            ], None
        views = self._views(X, reset=False) if view is None else self._paired([X], reset=False)
        self._check_count(len(views.tables), len(numbers))
        scores = [self._model.transform(*pair) for pair in zip(numbers, views.tables, strict=True)]
        index = row_index(X[0] if view is None and self.view_sizes is None else X)
        return scores, None if index is None else index[views.rows]

    @staticmethod
    def _check_count(given: int, expected: int) -> None:
        if given != expected:
            raise ValueError(
                f"there are {given} views, but the fit had {expected}; "
                "transform(table, view=i) scores one alone"
            )

    def _lazy_views(self, X: Any, reset: bool) -> list[Any]:
        """The views if all are Dask arrays, and otherwise none."""
        if self.view_sizes is None:
            is_lazy = isinstance(X, list | tuple) and all(is_dask(view) for view in X)
            return list(X) if is_lazy else []
        if not is_dask(matrix(X)):
            return []
        whole = self._unwrapped(X, reset)
        return [whole[:, cut] for cut in self._cuts(whole.shape[1])]

    def _views(self, X: Any, reset: bool, y: Outcome | None = None) -> Views:
        if self.view_sizes is None:
            if not isinstance(X, list | tuple):
                raise ValueError(
                    "give a list of views, or set view_sizes to cut one table into views"
                )
            return self._paired(X, reset, y)
        names, whole = column_names(X), self._unwrapped(X, reset)
        if is_dask(whole):
            whole = check_array(whole, **NUMBERS)
        rows, columns = whole.shape
        tables = [(native(whole[:, cut]), names and names[cut]) for cut in self._cuts(columns)]
        order = list(range(rows))
        return Views(tables, order, rows, [], None if y is None else y.at(order, rows))

    def _paired(self, views: Sequence[Any], reset: bool, y: Outcome | None = None) -> Views:
        fitted = None if reset else {name for names in self.feature_names_ for name in names or ()}
        return paired(views, fitted, bool(self.drop_unmatched), y)

    def _cuts(self, columns: int) -> list[slice]:
        sizes = () if self.view_sizes is None else self.view_sizes
        ends = np.cumsum([0, *(whole_number("a view's size", size) for size in sizes)])
        if ends[-1] != columns:
            raise ValueError(f"view_sizes add up to {ends[-1]}, not to {columns} columns")
        return [slice(first, end) for first, end in pairwise(ends)]
