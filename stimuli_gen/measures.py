"""Ando's effective duration τe: the lag at which the autocorrelation's envelope is down to 10 %."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from stimuli_gen.sound import Samples

_FITTED_DB = -5.0
_END_DB = -10.0
_QUIET = 0.01  # of the loudest window's energy


def effective_duration(
    samples: Samples, rate_hz: float, *, max_lag_s: float | None = None
) -> float:
    """τe in seconds of a mono signal, sound or EEG; infinite if it never decays, NaN if silent.

    The signal less its last `max_lag_s` (by default, half) is correlated with what follows.
    """
    lags = len(samples) // 2 if max_lag_s is None else round(max_lag_s * rate_hz)
    return _decay_lag(_correlation(samples, len(samples) - lags)) / rate_hz


def running_effective_duration(
    samples: Samples,
    rate_hz: float,
    *,
    window_s: float = 0.03,
    step_s: float = 0.005,
    max_lag_s: float = 0.1,
) -> tuple[Samples, Samples]:
    """Each window's centre and its τe, in seconds; NaN for windows 20 dB below the loudest."""
    width, lags = round(window_s * rate_hz), round(max_lag_s * rate_hz)
    starts = np.arange(0, len(samples) - width + 1, max(round(step_s * rate_hz), 1))
    padded = np.pad(np.asarray(samples, dtype=float), (0, lags))
    energies = np.array([np.sum(padded[start : start + width] ** 2) for start in starts])
    durations_s = np.full(len(starts), np.nan)
    for index in np.flatnonzero(energies > _QUIET * energies.max(initial=0)):
        stretch = padded[starts[index] : starts[index] + width + lags]
        durations_s[index] = _decay_lag(_correlation(stretch, width)) / rate_hz
    return (starts + width / 2) / rate_hz, durations_s


def preferred_delay_s(min_effective_duration_s: float, gains: Sequence[float]) -> float:
    """(1 - log₁₀ A) · τe, where A is the root of the echoes' summed squared amplitudes."""
    return (1 - math.log10(math.hypot(*gains))) * min_effective_duration_s


def _correlation(samples: Samples, width: int) -> Samples:
    """The first `width` samples against each later stretch, normalised by both their energies."""
    samples = np.asarray(samples, dtype=float)
    size = fft.next_fast_len(len(samples), real=True)
    products = fft.irfft(fft.rfft(samples, size) * fft.rfft(samples[:width], size).conj(), size)
    summed = np.concatenate([[0.0], np.cumsum(samples**2)])
    energies = summed[width:] - summed[:-width]
    if energies[0] <= 0:
        return np.full(len(energies), np.nan)
    return products[: len(energies)] / np.sqrt(
        energies[0] * np.maximum(energies, 1e-6 * energies[0])
    )


def _decay_lag(correlation: Samples) -> float:
    """Extends a line through the envelope's peaks in the first 5 dB of decay down to -10 dB."""
    if np.isnan(correlation[0]):
        return math.nan
    size_db = 10 * np.log10(np.maximum(np.abs(correlation), 1e-12))
    unbeaten = size_db >= np.maximum.accumulate(size_db[::-1])[::-1] - 1e-9
    inner = size_db[1:-1]
    on_envelope = unbeaten[1:-1] & (inner > size_db[:-2]) & (inner >= _FITTED_DB)
    lags = np.concatenate([[0], 1 + np.flatnonzero(on_envelope)])
    if len(lags) == 1:  # nothing repeats, so there are no peaks to join
        return _first_fall(correlation)
    slope, intercept = np.polyfit(lags, size_db[lags], 1)
    return float((_END_DB - intercept) / slope) if slope * lags[-1] < -1e-3 else math.inf


def _first_fall(correlation: Samples) -> float:
    """The first lag at which the Hilbert envelope is below 10 %."""
    spectrum = fft.rfft(np.concatenate([correlation, correlation[-2:0:-1]]))
    quadrature = fft.irfft(-1j * spectrum)[: len(correlation)]
    below = np.flatnonzero(np.hypot(correlation, quadrature) < 10 ** (_END_DB / 10))
    return float(below[0]) if len(below) else math.inf
