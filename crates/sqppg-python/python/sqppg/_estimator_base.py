"""What the estimators share: their options, their input, their report and their pickles."""

import os
import sys
import time
import warnings
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import validate_data

from ._identity import is_anndata
from ._tables import (
    NUMBERS,
    group_labels,
    is_dask,
    matrix,
)

# The version of a pickled estimator's attributes.
_FORMAT = 1
# Seconds of silence before a line of progress.
_QUIET = 2.0
# Notes on something that was asked for and not given, which are also warnings.
_SHORTFALLS = ("Could not reach", "No held-out", "No p-values", "No stability", "Partial stability")


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise ValueError(f"{name} is {value!r}, but must be a whole number and not negative")
    return int(value)


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} is {value!r}, but must be a number")
    return float(value)


class _Progress:
    """Prints a tally now and then, and when its work has ended."""

    def __init__(self) -> None:
        self.last_line = time.monotonic()

    def __call__(self, phrase: str, done: int, total: int) -> None:
        if done == total or time.monotonic() >= self.last_line + _QUIET:
            self.last_line = time.monotonic()
            print(f"sqppg: {phrase}", file=sys.stderr)


class Estimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """What the two estimators share."""

    # A search's groups are for its own splits, unless `set_fit_request` asks for them too.
    __metadata_request__fit = {"groups": False}
    # For an earlier release's pickles, and for subclasses whose parameters leave these out.
    keep: float | None = None
    n_bootstrap: int = 0
    verbose: bool = False
    # What the fitted attributes are that such a pickle lacks.
    _added_attributes: ClassVar[dict[str, Any]] = {"stability_": None, "tuning_": None}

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
        if "status_" in state:
            state = {**self._added_attributes, **state}
        super().__setstate__(state)

    def _options(self, groups: Any) -> dict[str, Any]:
        """The parameters in the types that the library takes. It checks their ranges."""
        added = {"keep": self.keep, "n_bootstrap": self.n_bootstrap, "verbose": self.verbose}
        options: dict[str, Any] = {"exact": False, **added, **self.get_params()}
        for name in ("n_components", "n_init", "n_bootstrap"):
            options[name] = whole_number(name, options[name])
        counts = (
            np.ravel(options["n_nonzero"]).tolist() if np.ndim(options["n_nonzero"]) == 1 else None
        )
        if counts is not None and len(counts) == 0:
            raise ValueError("n_nonzero is empty, but must hold a count for each component or view")
        options["counts"] = [whole_number("a count in n_nonzero", count) for count in counts or ()]
        if counts:
            options["n_nonzero"] = None
        for convert, names in (
            (real_number, ("alpha", "keep", "tol")),
            (whole_number, ("n_nonzero", "max_iter")),
        ):
            for name in names:
                options[name] = None if options[name] is None else convert(name, options[name])
        options["groups"] = group_labels(groups)
        options["progress"] = _Progress() if options["verbose"] else None
        state, jobs = options["random_state"], options["n_jobs"]
        if not isinstance(state, Integral):
            state = check_random_state(state).randint(2**31)
        if isinstance(jobs, Integral) and jobs < 0:
            jobs = max(1, (os.cpu_count() or 1) + 1 + int(jobs))
        threads = 0 if jobs is None else whole_number("n_jobs", jobs)
        return {**options, "seed": whole_number("random_state", state), "threads": threads}

    def _unwrapped(self, X: Any, reset: bool) -> Any:
        """The numbers of `X`, once its variables' names have been recorded or checked."""
        header = X.var.iloc[:, :0].T if is_anndata(X) else None
        if is_dask(matrix(X)):
            from . import _dask

            numbers = _dask.by_rows(matrix(X))
            named = numbers if header is None else header
            validate_data(self, named, reset=reset, skip_check_array=True)
            if reset:
                # scikit-learn cannot count the columns of an array whose length is unknown.
                self.n_features_in_ = numbers.shape[1]
            return numbers
        if header is None:
            return validate_data(self, X, reset=reset, **NUMBERS)
        validate_data(self, header, reset=reset, skip_check_array=True)
        return check_array(matrix(X), **NUMBERS)

    def _keep(self, fit: dict[str, Any]) -> None:
        self._model = fit["model"]
        self.status_, self.message_, self.notes_ = fit["status"], fit["message"], fit["notes"]
        self.objective_, self.alpha_ = fit["objective"], fit["weight"]
        self.fixed_support_, self.tuning_ = fit["fixed_support"], fit["tuning"]
        self.n_components_ = components = fit["loadings"][0].shape[1]
        self.multipliers_ = np.reshape(fit["multipliers"], (-1, components, components))
        self.start_objectives_ = np.array(fit["start_objectives"])
        # scikit-learn counts the test of a start that is already the solution as an iteration.
        self.n_iter_ = max(1, fit["iterations"])
        if self.status_ != "converged":
            warnings.warn(f"not converged: {self.message_}", ConvergenceWarning, stacklevel=3)
        for note in self.notes_:
            if note.startswith(_SHORTFALLS):
                warnings.warn(note, UserWarning, stacklevel=3)
