"""Covariances between channels."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from analysis_hooks.estimators.shapes import checked


def covariances(epochs: np.ndarray) -> np.ndarray:
    """(..., channel, sample) to X Xᵀ / (samples − 1). Filtered signals have no mean to remove."""
    return epochs @ epochs.mT / (epochs.shape[-1] - 1)


def shrink(matrices: np.ndarray, shrinkage: float) -> np.ndarray:
    """Move each matrix by the share `shrinkage` towards the multiple of I with its trace."""
    size = matrices.shape[-1]
    mean_power = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return (1 - shrinkage) * matrices + shrinkage * mean_power * np.eye(size)


class Covariances(TransformerMixin, BaseEstimator):
    """Filtered epochs (epoch, ..., channel, sample) to (epoch, ..., channel, channel).

    A `shrinkage` above 0 makes them positive definite, as after an average reference or ICA.
    """

    def __init__(self, shrinkage: float = 0.0) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        self._checked(X)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        return shrink(covariances(self._checked(X)), self.shrinkage)

    def _checked(self, X: ArrayLike) -> np.ndarray:
        if not 0 <= self.shrinkage <= 1:
            raise ValueError(f"shrinkage must be from 0 to 1, not {self.shrinkage}.")
        return checked(X, "epoch, ..., channel, sample", 3, 4, 5)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
