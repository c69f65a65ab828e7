import json

import numpy as np
import pytest
from scipy import signal, stats

from analysis_hooks.estimators.envelope import (
    PeakLag,
    envelope_correlation,
    sound_envelope,
)
from analysis_hooks.hooks.envelope_familiarity.tracking import tracking_test


def test_the_envelope_of_a_modulated_tone_is_its_modulation():
    times_s = np.arange(8 * 8000) / 8000
    sound = 0.3 + (1 + 0.5 * np.sin(2 * np.pi * 7 * times_s)) * np.sin(2 * np.pi * 1000 * times_s)
    expected = 0.5 * np.sin(2 * np.pi * 7 * np.arange(8 * 256) / 256)
    np.testing.assert_allclose(sound_envelope(sound, 8000)[768:-768], expected[768:-768], atol=2e-3)


def test_correlations_match_scipy_on_z_scores():
    rng = np.random.default_rng(0)
    envelopes, eeg = rng.normal(3, 2, (2, 200)), rng.normal(-1, 5, (2, 3, 200))
    full = signal.correlate(stats.zscore(eeg[1, 2]), stats.zscore(envelopes[1])) / 200
    expected = full[abs(signal.correlation_lags(200, 200)) <= 20]
    np.testing.assert_allclose(envelope_correlation(envelopes, eeg, 20)[1, 2], expected)


def test_the_lag_comes_from_the_training_trials_unless_asked_per_trial():
    training, test = np.zeros((2, 1, 2, 5))
    training[0, :, 1] = [1, -1]
    test[0, :, 1], test[0, :, 3], test[0, :, 4] = [0.1, 0.2], [5, -5], [9, 9]
    assert PeakLag().fit(training).transform(test).tolist() == [[0.1, 0.2]]
    assert PeakLag(per_trial=True).fit_transform(test).tolist() == [[9, 9]]
    assert PeakLag(per_trial=True, centred=True).fit_transform(test).tolist() == [[5, -5]]


def test_mismatched_shapes_are_explained():
    with pytest.raises(ValueError, match=r"not shapes \(2, 90\) and \(2, 3, 100\)"):
        envelope_correlation(np.ones((2, 90)), np.ones((2, 3, 100)), 5)


def test_real_eeg_follows_attended_speech_after_94_ms_but_not_other_trials_speech(real_data):
    with np.load(real_data / "eeg_auditory" / "cocktail_speech.npz") as file:
        sos = signal.butter(4, (1, 8), "band", fs=64, output="sos")
        speech, eeg = (signal.sosfiltfilt(sos, file[name]) for name in ("attended", "eeg"))
    reference = json.loads((real_data / "eeg_reference.json").read_text(encoding="utf-8"))
    expected = reference["cocktail_speech"]["crosscorr"]
    correlations = envelope_correlation(speech, eeg, 32)
    lag, p_value = tracking_test(speech, eeg, 32)
    assert lag == PeakLag().fit(correlations).peak_ - 32
    assert 1000 * lag / 64 == expected["peak_lag_ms_of_rms_over_channels"]
    largest = abs(correlations.mean(axis=0)).max()
    assert largest == pytest.approx(expected["max_abs_r_attended"], abs=0.002)
    assert p_value <= 0.05
    for turn in range(1, 5):
        assert tracking_test(np.roll(speech, turn, axis=0), eeg, 32)[1] > 0.05
