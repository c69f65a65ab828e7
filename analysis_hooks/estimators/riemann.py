"""Estimators on the manifold of covariances (epoch, channel, channel), after Trevisi and Ruiz."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from analysis_hooks.estimators.geometry import geodesic, view_from, view_from_mean
from analysis_hooks.estimators.shapes import checked

_SHAPE = "epoch, channel, channel"


class TangentSpace(TransformerMixin, BaseEstimator):
    """Covariances to the upper triangle of log(R^-½ P R^-½), with √2 off the diagonal.

    R, `reference_`, is the geometric mean of the training covariances.
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        self.reference_ = view_from_mean(checked(X, _SHAPE, 3)).reference
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return view_from(self.reference_, checked(X, _SHAPE, 3)).vectors


class GeodesicInterpolator(BaseEstimator):
    """The covariance to expect at a level, between the geometric means of the two nearest.

    `levels_` holds the distinct values of y, and `means_` the mean covariance at each.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        matrices, targets = checked(X, _SHAPE, 3), column_or_1d(y, dtype=float)
        check_consistent_length(matrices, targets)
        self.levels_ = np.unique(targets)
        if len(self.levels_) < 2:
            raise ValueError("Interpolation needs covariances at two or more levels.")
        views = [view_from_mean(matrices[targets == level]) for level in self.levels_]
        self.means_ = np.array([view.reference for view in views])
        return self

    def interpolate(self, level: float) -> np.ndarray:
        """The covariance (channel, channel) at a level within the range of `levels_`."""
        check_is_fitted(self)
        levels = self.levels_
        if not levels[0] <= level <= levels[-1]:
            raise ValueError(f"{level:g} is outside the levels, {levels[0]:g} to {levels[-1]:g}.")
        upper = max(int(np.searchsorted(levels, level)), 1)
        share = (level - levels[upper - 1]) / (levels[upper] - levels[upper - 1])
        return geodesic(self.means_[upper - 1], self.means_[upper], share)
