"""`SparsePCA` and `SparseMCCA`, which follow scikit-learn."""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._estimator_base import Estimator, real_number, whole_number
from ._fits import fit_mcca, fit_mcca_moments, fit_pca, fit_pca_moments
from ._identity import column_names, identifier_columns, row_index
from ._tables import (
    NUMBERS,
    Views,
    framed,
    is_dask,
    matrix,
    native,
    paired,
    sums_of_squares,
)


class SparsePCA(Estimator):
    """Sparse principal components with orthonormal loadings.

    Minimises ``-tr(X'SX) + alpha * |X|_1`` subject to ``X'X = I``. It takes arrays, data frames,
    AnnData, sparse matrices, which are never made dense, and Dask arrays.

    Parameters
    ----------
    n_components : int
    alpha : float, optional
        The weight of the penalty. With neither it nor `n_nonzero`, a weight is chosen that keeps
        90% of the unpenalised variance.
    n_nonzero : int, optional
        Variables per component, on average. If no weight gives that, the fit is as with `exact`.
    keep : float, optional
        Choose the last weight that keeps this share of the unpenalised variance.
    scale : bool
        Whether S is the correlation matrix or the covariance.
    exact : bool
        Choose `n_nonzero` variables for each component directly, with no penalty.
    shared : bool
        Select the same variables in all components.
    nonnegative : bool
        Allow no negative loading.
    method : {"accelerated", "sqp-pg", "manpg", "manpg-ada", "lsq-i", "lsq-ii", "rpn-cg"}
    tol, max_iter : optional
        The tolerance of the KKT test and the most iterations of each solve: 1e-6 and 200,000.
    n_init : int
        Starts to try. The first is the unpenalised solution, and the rest are random.
    n_bootstrap : int
        Resamples for `stability_`.
    random_state : int, RandomState or None
    n_jobs : int, optional
        The most threads; one per core by default. The result does not depend on it.
    verbose : bool
        Print the progress of folds and resamples to standard error.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        For the standardised variables, by falling adjusted variance.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components,)
        Each component's variance, less what earlier components explain of it.
    stability_ : ndarray of shape (n_components, n_features), or None
        The share of the resamples that select each variable in each component.
    mean_, scale_ : ndarray of shape (n_features,)
    objective_, alpha_ : float
        The minimum, and the weight that was used.
    fixed_support_ : bool
        Whether the variables were chosen directly. Then `alpha_` is 0.
    status_, message_, notes_, n_iter_, multipliers_, start_objectives_
        How the fit went.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        alpha: float | None = None,
        n_nonzero: int | None = None,
        keep: float | None = None,
        scale: bool = True,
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
        self.scale, self.exact, self.shared, self.nonnegative = scale, exact, shared, nonnegative
        self.method, self.tol, self.max_iter = method, tol, max_iter
        self.n_init, self.random_state, self.n_jobs = n_init, random_state, n_jobs
        self.keep, self.n_bootstrap, self.verbose = keep, n_bootstrap, verbose

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> "SparsePCA":
        """Fit to the samples in the rows of `X`. Resamples draw `groups` of them whole."""
        options, numbers = self._options(groups), self._unwrapped(X, reset=True)
        if is_dask(numbers):
            from . import _dask

            _, mean, covariance = _dask.moments(numbers)
            fit = fit_pca_moments(mean.tolist(), covariance, options)
        else:
            for name, _ in identifier_columns(X):
                message = f"{name!r} is fitted as a variable, but seems to name the samples"
                warnings.warn(f"{message}; set_index({name!r}) sets it aside", stacklevel=2)
            fit = fit_pca((native(numbers), column_names(X)), options)
        self.stability_ = None if fit["stability"] is None else fit["stability"].T
        self.components_ = np.ascontiguousarray(fit["loadings"][0].T)
        self.mean_, self.scale_ = fit["means"][0], fit["scales"][0]
        self.explained_variance_ = np.array(fit["explained_variance"])
        self.explained_variance_ratio_ = np.array(fit["explained_variance_ratio"])
        self.fixed_support_ = fit["fixed_support"]
        self._keep(fit)
        return self

    def transform(self, X: Any) -> Any:
        """The scores, from the training means and scales. Those of a Dask array are lazy."""
        check_is_fitted(self, "components_")
        numbers = self._unwrapped(X, reset=False)
        if is_dask(numbers):
            from . import _dask

            return _dask.scores(numbers, self._model, 0, self.n_components_)
        return self._model.transform(0, (native(numbers), None))

    def score(self, X: Any, y: Any = None) -> float:
        """The share of the standardised samples' sum of squares that the components span."""
        check_is_fitted(self, "components_")
        numbers = self._unwrapped(X, reset=False)
        if is_dask(numbers):
            from . import _dask

            explained, total = _dask.sums_of_squares(numbers, self._model)
        else:
            explained, total = sums_of_squares(self._model, (native(numbers), None))
        return explained / total if total > 0 else 1.0

    def inverse_transform(self, X: Any) -> Array:
        """The samples in the span of the components that have these scores."""
        check_is_fitted(self, "components_")
        return check_array(X) @ self.components_ * self.scale_ + self.mean_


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
    drop_unmatched : bool
        Leave out the samples whose names some view lacks, which are otherwise an error.
    n_components, alpha, n_nonzero, keep, scale, shared, nonnegative, method, tol, max_iter, \
n_init, n_bootstrap, random_state, n_jobs, verbose
        As for `SparsePCA`. Nonzeros are counted over all views.

    Attributes
    ----------
    weights_ : list of ndarray of shape (n_features of the view, n_components)
        For the standardised variables, by falling mean correlation.
    correlations_, held_out_correlations_ : ndarray of shape (n_components, n_views, n_views)
        Between the views' scores. The second is None without `cv`.
    stability_ : list of ndarray shaped like `weights_`, or None
        The share of the resamples that select each variable in each component.
    means_, scales_, feature_names_ : list with an entry per view
    shrinkage_ : ndarray of shape (n_views,)
    objective_, alpha_, status_, message_, notes_, n_iter_, multipliers_, start_objectives_
        As for `SparsePCA`.
    """

    drop_unmatched: bool = False

    def __init__(
        self,
        n_components: int = 1,
        *,
        alpha: float | None = None,
        n_nonzero: int | None = None,
        keep: float | None = None,
        shrinkage: float | Sequence[float] | None = None,
        scale: bool = True,
        cv: int | None = None,
        view_sizes: Sequence[int] | None = None,
        drop_unmatched: bool = False,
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
        """Fit to a list of views.

        `groups` has a label for each row of the first view. Samples with the same label stay
        together in folds and resamples.
        """
        given = [] if self.shrinkage is None else np.ravel(self.shrinkage).tolist()
        shrinkage = [real_number("shrinkage", value) for value in given]
        folds = 0 if self.cv is None else whole_number("cv", self.cv)
        options = self._options(groups)
        needs_samples = folds > 0 or options["n_bootstrap"] > 0 or options["groups"]
        lazy = [] if needs_samples else self._lazy_views(X, reset=True)
        # Wide views are smaller than their covariance.
        if lazy and not lazy[0].shape[0] < sum(view.shape[-1] for view in lazy):
            from . import _dask

            reduced = _dask.reduce_views(lazy, with_fourth_moments=not shrinkage)
            fit = fit_mcca_moments(reduced, shrinkage, options)
            self.feature_names_: list[list[str] | None] = [None] * len(lazy)
        else:
            views = self._views(X, reset=True)
            options["groups"] = views.of_samples(options["groups"])
            fit = fit_mcca(views.tables, shrinkage, folds, options)
            fit["notes"] = [*views.notes, *fit["notes"]]
            self.feature_names_ = [names for _, names in views.tables]
        self.weights_, self.means_, self.scales_ = fit["loadings"], fit["means"], fit["scales"]
        ends = np.cumsum([len(means) for means in self.means_])[:-1]
        self.stability_ = None if fit["stability"] is None else np.split(fit["stability"], ends)
        self.shrinkage_ = np.array(fit["shrinkage"])
        self.correlations_ = np.array(fit["correlations"])
        self.held_out_correlations_ = None if fit["held_out"] is None else np.array(fit["held_out"])
        self._keep(fit)
        return self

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
        """The correlation between the views' scores, averaged over pairs and components."""
        scores = [np.asarray(part) for part in self._scores(X)[0]]
        by_component = np.stack(scores).transpose(2, 0, 1)
        pairs = np.triu_indices(by_component.shape[1], 1)
        return float(np.mean([np.corrcoef(scores)[pairs] for scores in by_component]))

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

    def _views(self, X: Any, reset: bool) -> Views:
        if self.view_sizes is None:
            if not isinstance(X, list | tuple):
                raise ValueError(
                    "give a list of views, or set view_sizes to cut one table into views"
                )
            return self._paired(X, reset)
        names, whole = column_names(X), self._unwrapped(X, reset)
        if is_dask(whole):
            whole = check_array(whole, **NUMBERS)
        rows, columns = whole.shape
        tables = [(native(whole[:, cut]), names and names[cut]) for cut in self._cuts(columns)]
        return Views(tables, list(range(rows)), rows, [])

    def _paired(self, views: Sequence[Any], reset: bool) -> Views:
        fitted = None if reset else {name for names in self.feature_names_ for name in names or ()}
        return paired(views, fitted, bool(self.drop_unmatched))

    def _cuts(self, columns: int) -> list[slice]:
        sizes = () if self.view_sizes is None else self.view_sizes
        ends = np.cumsum([0, *(whole_number("a view's size", size) for size in sizes)])
        if ends[-1] != columns:
            raise ValueError(f"view_sizes add up to {ends[-1]}, not to {columns} columns")
        return [slice(first, end) for first, end in pairwise(ends)]
