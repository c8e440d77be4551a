"""`SparsePCA`, which follows scikit-learn."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._estimator_base import Estimator
from ._fits import fit_pca, fit_pca_moments
from ._identity import column_names, identifier_columns
from ._tables import is_dask, native, sums_of_squares


class SparsePCA(Estimator):
    """Sparse principal components with orthonormal loadings.

    Minimises ``-tr(X'SX) + alpha * |X|_1`` subject to ``X'X = I``. It takes arrays, data frames,
    AnnData, sparse matrices, which are never made dense, and Dask arrays.

    Parameters
    ----------
    n_components : int
    alpha : float, optional
        The weight of the penalty. Without it, `n_nonzero` or `keep`, the fit has the fewest
        variables whose held-out fit is within a standard error of the best. That takes 20 samples
        in memory, and with fewer, or with a Dask array, the default is ``keep=0.9``.
    n_nonzero : int or one int per component, optional
        Variables per component, on average. If no weight gives that, or if each component has a
        count of its own, the fit is as with `exact`.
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
        Print the progress of folds, permutations and resamples to standard error.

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
    tuning_ : dict, or None
        If held-out fit chose the count: the `measure`, its `held_out` value and standard `error` at
        each `n_nonzero`, and the index of the `chosen` count.
    status_, message_, notes_, n_iter_, multipliers_, start_objectives_
        How the fit went.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        alpha: float | None = None,
        n_nonzero: int | Sequence[int] | None = None,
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
        """Fit to the samples in the rows of `X`. Folds and resamples keep `groups` whole."""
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
