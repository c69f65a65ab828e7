import numpy as np
import pytest
from sklearn.base import clone

from analysis_hooks.estimators.synchrony import ChannelSynchrony, correlation_peaks


def test_peaks_match_the_sum_written_out():
    windows = np.random.default_rng(0).normal(size=(2, 3, 41))
    peaks, lags = correlation_peaks(windows)
    for window, reference, test in np.ndindex(peaks.shape):
        r, x = windows[window, reference], windows[window, test]
        phi = np.abs([r[: 41 - lag] @ x[lag:] for lag in range(41)]) / np.sqrt((r @ r) * (x @ x))
        assert peaks[window, reference, test] == pytest.approx(phi.max())
        assert lags[window, reference, test] == phi.argmax()


def test_a_positive_lag_means_that_the_test_channel_is_later():
    window = np.zeros((2, 50))
    window[0, 10], window[1, 17] = 1, -3
    peaks, lags = correlation_peaks([window])
    assert (peaks[0, 0, 1], lags[0, 0, 1]) == (pytest.approx(1), 7)
    assert peaks[0, 1, 0] == pytest.approx(0, abs=1e-12)


def test_synchrony_leaves_out_the_reference_itself_and_survives_a_flat_channel():
    wave = np.sin(np.arange(100))
    synchrony = clone(ChannelSynchrony()).fit_transform([[wave, 2 * wave, 0 * wave]])
    np.testing.assert_allclose(synchrony, [[0.5, 0.5, 0]])


def test_one_channel_is_explained():
    with pytest.raises(ValueError, match="two channels or more"):
        correlation_peaks(np.ones((4, 1, 50)))
