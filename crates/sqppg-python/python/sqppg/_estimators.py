"""The estimators, under the module name that pickles know them by."""

from ._mcca import SparseMCCA
from ._pca import SparsePCA

__all__ = ["SparseMCCA", "SparsePCA"]
