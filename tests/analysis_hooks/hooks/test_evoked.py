import numpy as np
import pytest
from pydantic import ValidationError
from scipy import signal, stats

from analysis_hooks.figures.style import render
from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.evoked import Evoked
from tests.analysis_hooks.eeg.datasets import RATE_HZ, noise, write_run


def recording(root, *, channels=4, size=5e-6, **options):
    """Forty "beep" markers with a dip after 125 ms on the last channel, and "rest" between."""
    eeg = noise(82, channels=channels)
    dip = -size * np.exp(-0.5 * ((np.arange(RATE_HZ) / RATE_HZ - 0.125) / 0.02) ** 2)
    events = []
    for onset in range(1, 81, 2):
        eeg[-1, onset * RATE_HZ :][:RATE_HZ] += dip
        events += [
            {"onset": onset, "trial_type": "beep"},
            {"onset": onset + 1, "trial_type": "rest"},
        ]
    return write_run(root, eeg * options.pop("scale", 1), events, **options)


def test_the_response_is_found_where_it_is_and_nowhere_else(tmp_path):
    listener = recording(tmp_path)
    heard = Evoked(events=["beep"]).analyze(listener)
    assert heard.sentence.startswith("The brain responded to the 40 onsets")
    peak = heard.values["peak"]
    assert (peak["channel"], peak["unit"]) == ("F4", "µV")
    assert peak["latency_s"] == pytest.approx(0.125, abs=0.01)
    assert peak["amplitude"] == pytest.approx(-5, abs=1.5)
    assert Evoked(events=["rest"]).analyze(listener).sentence.startswith("No reliable response")
    assert Evoked().analyze(listener).results[0].counts == {"beep": 40, "rest": 40}


def test_a_rhythm_that_keeps_step_for_a_few_trials_is_no_response(tmp_path):
    """5 Hz with a coherence time of 2 s, and an event at every fourth cycle."""
    pole, found = np.exp((2j * np.pi * 5 - 1 / 2) / RATE_HZ), []
    events = [{"onset": 1 + 0.8 * trial, "trial_type": "beep"} for trial in range(256)]
    for seed in range(40):
        eeg = noise(208, channels=1, seed=seed)
        eeg += signal.lfilter([0.1], [1, -pole], eeg).real
        listener = write_run(tmp_path / str(seed), eeg, events)
        found.append(Evoked(folds=5, permutations=99).analyze(listener).results[0].p_value)
    assert sum(p <= 0.05 for p in found) <= stats.binom.ppf(0.99, len(found), 0.05)


def test_one_gradiometer_with_no_position_will_do(tmp_path):
    listener = recording(tmp_path, channels=1, names=["MEG 001"], kinds="grad", scale=1e-6)
    findings = Evoked(events=["beep"]).analyze(listener)
    assert findings.results[0].beats_baseline
    assert b"fT/cm" in render(findings.plots[0])


def test_overlapping_epochs_are_pointed_out(tmp_path):
    notes = Evoked(window=(0, 0.8)).analyze(recording(tmp_path)).notes
    assert any("79 events came less than 1600 ms" in note for note in notes)


def test_mistakes_are_explained(tmp_path):
    with pytest.raises(NoResult, match=r'no event "bep"\. Did you mean "beep"'):
        Evoked(events=["bep"]).analyze(recording(tmp_path))
    with pytest.raises(ValidationError, match="must not start before the onset"):
        Evoked(window=(-0.1, 0.3))
