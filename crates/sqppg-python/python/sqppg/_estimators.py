"""`SparsePCA` and `SparseMCCA`, which follow scikit-learn."""

import os
import warnings
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import Array
from ._fits import find_shared_key, fit_mcca, fit_pca, fit_pca_moments, pair_rows
from ._identity import column_names, identifier_columns, identify, without

# The version of a pickled estimator's attributes.
_FORMAT = 1
_Table = tuple[Any, list[str] | None]
_NUMBERS: dict[str, Any] = {"accept_sparse": ("csr", "csc"), "dtype": np.float64}


def _numbers(checked: Any) -> Any:
    """A checked array or sparse matrix, as the native functions take it."""
    if not sparse.issparse(checked):
        return np.require(checked, requirements=["ALIGNED", "ENSUREARRAY"])
    if max(checked.shape) >= 2**32:
        raise ValueError(f"a sparse matrix must have sides below 2**32, not {checked.shape}")
    if not checked.has_canonical_format:
        checked = checked.copy()
        checked.sum_duplicates()
    by_sample, stored = checked.format == "csr", checked.nnz
    indices = np.ascontiguousarray(checked.indices[:stored])
    return (
        by_sample,
        checked.shape[1 if by_sample else 0],
        checked.indptr.astype(np.uintp),
        indices.view(np.uint32) if indices.itemsize == 4 else indices.astype(np.uint32),
        np.ascontiguousarray(checked.data[:stored]),
    )


def _is_dask(table: Any) -> bool:
    return hasattr(table, "__dask_graph__") and hasattr(table, "chunks")


def _whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise ValueError(f"{name} is {value!r}, but must be a whole number and not negative")
    return int(value)


def _real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} is {value!r}, but must be a number")
    return float(value)


class _Estimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """What the two estimators share."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_sqppg_format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop("_sqppg_format", None)) != _FORMAT:
            raise ValueError(
                f"the pickle has format version {version}, but this sqppg reads version {_FORMAT}"
            )
        super().__setstate__(state)

    def _options(self) -> dict[str, Any]:
        """The parameters in the types that the library takes. It checks their ranges."""
        options = {"exact": False, **self.get_params()}
        for name in ("n_components", "n_init"):
            options[name] = _whole(name, options[name])
        optional = {"alpha": _real, "tol": _real, "n_nonzero": _whole, "max_iter": _whole}
        for name, convert in optional.items():
            options[name] = None if options[name] is None else convert(name, options[name])
        state, jobs = options["random_state"], options["n_jobs"]
        if not isinstance(state, Integral):
            state = check_random_state(state).randint(2**31)
        if isinstance(jobs, Integral) and jobs < 0:
            jobs = max(1, (os.cpu_count() or 1) + 1 + int(jobs))
        threads = 0 if jobs is None else _whole("n_jobs", jobs)
        return {**options, "seed": _whole("random_state", state), "threads": threads}

    def _keep(self, fit: dict[str, Any]) -> None:
        self._model = fit["model"]
        self.status_, self.message_, self.notes_ = fit["status"], fit["message"], fit["notes"]
        self.objective_, self.alpha_ = fit["objective"], fit["weight"]
        self.n_components_ = components = fit["loadings"][0].shape[1]
        self.multipliers_ = np.reshape(fit["multipliers"], (-1, components, components))
        self.start_objectives_ = np.array(fit["start_objectives"])
        # scikit-learn counts the test of a start that is already the solution as an iteration.
        self.n_iter_ = max(1, fit["iterations"])
        if self.status_ != "converged":
            warnings.warn(f"not converged: {self.message_}", ConvergenceWarning, stacklevel=3)
        for note in self.notes_:
            if note.startswith(("Could not reach", "No held-out")):
                warnings.warn(note, UserWarning, stacklevel=3)


class SparsePCA(_Estimator):
    """Sparse principal components with orthonormal loadings.

    Minimises ``-tr(X'SX) + alpha * |X|_1`` subject to ``X'X = I``. It takes arrays, data frames,
    sparse matrices, which are never made dense, and Dask arrays.

    Parameters
    ----------
    n_components : int
    alpha : float, optional
        The weight of the penalty. With neither it nor `n_nonzero`, a weight is chosen that keeps
        90% of the unpenalised variance.
    n_nonzero : int, optional
        Variables per component, on average. If no weight gives that, the fit is as with `exact`.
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
    random_state : int, RandomState or None
    n_jobs : int, optional
        The most threads; one per core by default. The result does not depend on it.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        For the standardised variables, by falling adjusted variance.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components,)
        Each component's variance, less what earlier components explain of it.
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
        scale: bool = True,
        exact: bool = False,
        shared: bool = False,
        nonnegative: bool = False,
        method: str = "accelerated",
        tol: float | None = None,
        max_iter: int | None = None,
        n_init: int = 1,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components, self.alpha, self.n_nonzero = n_components, alpha, n_nonzero
        self.scale, self.exact, self.shared, self.nonnegative = scale, exact, shared, nonnegative
        self.method, self.tol, self.max_iter = method, tol, max_iter
        self.n_init, self.random_state, self.n_jobs = n_init, random_state, n_jobs

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def fit(self, X: Any, y: Any = None) -> "SparsePCA":
        """Fit to the samples in the rows of `X`."""
        options = self._options()
        if _is_dask(X):
            from . import _dask

            X = validate_data(self, _dask.by_rows(X), skip_check_array=True)
            mean, covariance = _dask.mean_and_covariance(X)
            fit = fit_pca_moments(mean.tolist(), covariance, options)
            # scikit-learn cannot count the columns of an array whose length is unknown.
            self.n_features_in_ = mean.size
        else:
            for name, _ in identifier_columns(X):
                message = f"{name!r} is fitted as a variable, but seems to name the samples"
                warnings.warn(f"{message}; set_index({name!r}) sets it aside", stacklevel=2)
            fit = fit_pca((_numbers(validate_data(self, X, **_NUMBERS)), column_names(X)), options)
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
        if _is_dask(X):
            from . import _dask

            X = validate_data(self, _dask.by_rows(X), reset=False, skip_check_array=True)
            return _dask.scores(X, self._model, self.n_components_)
        checked = validate_data(self, X, reset=False, **_NUMBERS)
        return self._model.transform(0, (_numbers(checked), None))

    def inverse_transform(self, X: Any) -> Array:
        """The samples in the span of the components that have these scores."""
        check_is_fitted(self, "components_")
        return check_array(X) @ self.components_ * self.scale_ + self.mean_


class SparseMCCA(_Estimator):
    """Sparse canonical correlations between two or more views of the same samples.

    Minimises ``-tr(X'CX) + alpha * |X|_1`` subject to ``Xi' Cii Xi = I`` for each view i. It takes
    a list of arrays, data frames or sparse matrices. Data frames are matched by their index, or by
    a column such as ``sample_id``, which is then no variable. `notes_` says how rows were paired.

    Parameters
    ----------
    shrinkage : float or one float per view, optional
        T in ``(1 - T) * Cii + T * I``; estimated for each view by default.
    cv : int, optional
        Folds for `held_out_correlations_`; none by default.
    view_sizes : sequence of int, optional
        Take one table with the views side by side, and return the scores so, as pipelines and
        grid searches need.
    n_components, alpha, n_nonzero, scale, shared, nonnegative, method, tol, max_iter, n_init, \
random_state, n_jobs
        As for `SparsePCA`. Nonzeros are counted over all views.

    Attributes
    ----------
    weights_ : list of ndarray of shape (n_features of the view, n_components)
        For the standardised variables, by falling mean correlation.
    correlations_, held_out_correlations_ : ndarray of shape (n_components, n_views, n_views)
        Between the views' scores. The second is None without `cv`.
    means_, scales_, feature_names_ : list with an entry per view
    shrinkage_ : ndarray of shape (n_views,)
    objective_, alpha_, status_, message_, notes_, n_iter_, multipliers_, start_objectives_
        As for `SparsePCA`.
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        alpha: float | None = None,
        n_nonzero: int | None = None,
        shrinkage: float | Sequence[float] | None = None,
        scale: bool = True,
        cv: int | None = None,
        view_sizes: Sequence[int] | None = None,
        shared: bool = False,
        nonnegative: bool = False,
        method: str = "accelerated",
        tol: float | None = None,
        max_iter: int | None = None,
        n_init: int = 1,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components, self.alpha, self.n_nonzero = n_components, alpha, n_nonzero
        self.shrinkage, self.scale, self.cv, self.view_sizes = shrinkage, scale, cv, view_sizes
        self.shared, self.nonnegative = shared, nonnegative
        self.method, self.tol, self.max_iter = method, tol, max_iter
        self.n_init, self.random_state, self.n_jobs = n_init, random_state, n_jobs

    @property
    def _n_features_out(self) -> int:
        return self.n_components_ * len(self.weights_)

    def fit(self, X: Any, y: Any = None) -> "SparseMCCA":
        """Fit to a list of views."""
        given = [] if self.shrinkage is None else np.ravel(self.shrinkage).tolist()
        shrinkage = [_real("shrinkage", value) for value in given]
        folds = 0 if self.cv is None else _whole("cv", self.cv)
        options, (tables, notes) = self._options(), self._tables(X, reset=True)
        fit = fit_mcca(tables, shrinkage, folds, options)
        fit["notes"] = [*notes, *fit["notes"]]
        self.weights_, self.means_, self.scales_ = fit["loadings"], fit["means"], fit["scales"]
        self.feature_names_ = [names for _, names in tables]
        self.shrinkage_ = np.array(fit["shrinkage"])
        self.correlations_ = np.array(fit["correlations"])
        self.held_out_correlations_ = None if fit["held_out"] is None else np.array(fit["held_out"])
        self._keep(fit)
        return self

    def transform(self, X: Any) -> Any:
        """Each view's scores, in the row order of the first view."""
        scores = self._scores(X)
        return scores if self.view_sizes is None else np.hstack(scores)

    def score(self, X: Any, y: Any = None) -> float:
        """The correlation between the views' scores, averaged over pairs and components."""
        by_component = np.stack(self._scores(X)).transpose(2, 0, 1)
        pairs = np.triu_indices(by_component.shape[1], 1)
        return float(np.mean([np.corrcoef(scores)[pairs] for scores in by_component]))

    def _scores(self, views: Any) -> list[Array]:
        check_is_fitted(self, "weights_")
        tables, _ = self._tables(views, reset=False)
        if len(tables) != len(self.weights_):
            raise ValueError(f"there are {len(tables)} views, but the fit had {len(self.weights_)}")
        return [self._model.transform(view, table) for view, table in enumerate(tables)]

    def _tables(self, views: Any, reset: bool) -> tuple[list[_Table], list[str]]:
        """The views with their rows in one order, and notes on how that was found."""
        if self.view_sizes is not None:
            names, whole = column_names(views), validate_data(self, views, reset=reset, **_NUMBERS)
            ends = np.cumsum([0, *(_whole("a view's size", size) for size in self.view_sizes)])
            if ends[-1] != whole.shape[1]:
                raise ValueError(
                    f"view_sizes add up to {ends[-1]}, not to {whole.shape[1]} columns"
                )
            cuts = pairwise(ends)
            return [(_numbers(whole[:, a:b]), names and names[a:b]) for a, b in cuts], []
        if not isinstance(views, list | tuple):
            raise ValueError("give a list of views, or set view_sizes to cut one table into views")
        fitted = set() if reset else {name for names in self.feature_names_ for name in names or ()}
        identities = [identify(view, fitted) for view in views]
        views = [without(view, one.set_aside) for view, one in zip(views, identities, strict=True)]
        checked = [
            check_array(view, input_name=f"view {number}", **_NUMBERS)
            for number, view in enumerate(views, 1)
        ]
        rows, notes = pair_rows(
            [
                (table.shape[0], one.names, one.id_column, one.labels)
                for table, one in zip(checked, identities, strict=True)
            ]
        )
        tables = [
            (_numbers(table if order == sorted(order) else table[order]), column_names(view))
            for table, order, view in zip(checked, rows, views, strict=True)
        ]
        if reset:
            _refuse_shared_key([table for table in tables if table[1] is not None])
        aside = [
            f"Set aside {name!r} of view {number}, which names the samples."
            for number, one in enumerate(identities, 1)
            for name in one.set_aside
        ]
        return tables, [*aside, *notes]


def _refuse_shared_key(frames: list[_Table]) -> None:
    if places := find_shared_key(frames):
        first, second = ((frames[view][1] or [])[column] for view, column in places)
        raise ValueError(
            f"the columns {first!r} and {second!r} of two views hold the same distinct whole "
            "numbers, so they may name the samples; set_index() matches the rows by them, and "
            "to_numpy() keeps them as variables"
        )
