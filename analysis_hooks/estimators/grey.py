"""Band powers second by second and their grey association (Ito, Ito and Fukumi, 2018)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_array

Array = NDArray[np.float64]


def grey_degrees(series: Array, distinguishing: float = 0.5) -> Array:
    """Return Γ (..., bands, bands) for `series` (..., bands, time); a row is a reference band.

    Γij is the mean over time of (Δmin + ν Δmax) / (Δij + ν Δmax), with Δij = |xi − xj| and with
    Δmin and Δmax taken over all times and all bands but i. A band's degree with itself is 1.
    """
    series = check_array(series, dtype=float, allow_nd=True)
    if series.shape[-2] < 2:
        raise ValueError(f"Grey degrees need two bands or more by time, not shape {series.shape}.")
    if not 0 < distinguishing <= 1:
        raise ValueError(f"distinguishing is {distinguishing}. It must be above 0 and at most 1.")
    delta = np.abs(series[..., :, None, :] - series[..., None, :, :])
    others = ~np.eye(series.shape[-2], dtype=bool)[..., None]
    least = delta.min(axis=(-2, -1), keepdims=True, where=others, initial=np.inf)
    slack = distinguishing * delta.max(axis=(-2, -1), keepdims=True)
    defined = others & (slack > 0)
    return np.divide(least + slack, delta + slack, out=np.ones_like(delta), where=defined).mean(-1)


class BandPowers(TransformerMixin, BaseEstimator):
    """Epochs (trials, samples) of one channel to band powers (trials, bands, whole seconds).

    A second gives a spectrum in steps of 1 Hz, so both edges of a band belong to it.
    """

    def __init__(
        self,
        rate_hz: float,
        bands_hz: Sequence[tuple[float, float]] = ((4, 7), (8, 9), (10, 12), (13, 24)),
    ) -> None:
        self.rate_hz = rate_hz
        self.bands_hz = bands_hz

    def fit(self, X: Array, y: object = None) -> Self:
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def transform(self, X: Array) -> Array:
        X, length = check_array(X, dtype=float, allow_nd=True), round(self.rate_hz)
        if X.ndim != 2 or X.shape[1] < length:
            raise ValueError(f"Give (trials, samples) of a second or more, not shape {X.shape}.")
        seconds = X[:, : X.shape[1] // length * length].reshape(len(X), -1, length)
        hertz, density = signal.periodogram(seconds, length, window="hann")
        bins = np.array([(low <= hertz) & (hertz <= high) for low, high in self.bands_hz])
        if not bins.any(axis=1).all():
            raise ValueError(f"Each band must hold a whole frequency up to {length // 2} Hz.")
        return bins @ density.transpose(0, 2, 1)


class GreyAssociation(TransformerMixin, BaseEstimator):
    """Series (trials, bands, time) to the leading eigenvector (trials, bands) of `grey_degrees`.

    The matrix is positive, so this vector's entries share one sign: they are returned positive,
    with length 1.
    """

    def __init__(self, distinguishing: float = 0.5) -> None:
        self.distinguishing = distinguishing

    def fit(self, X: Array, y: object = None) -> Self:
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def transform(self, X: Array) -> Array:
        values, vectors = np.linalg.eig(grey_degrees(X, self.distinguishing))
        return np.abs(vectors[np.arange(len(vectors)), :, values.real.argmax(axis=1)])
