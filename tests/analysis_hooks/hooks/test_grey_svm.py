import numpy as np
import pytest

from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.grey_svm import GreySvm
from tests.analysis_hooks.eeg.datasets import RATE_HZ, noise, write_run

QUICK = {"features": ["grey"], "classifiers": ["svm"], "as_in_paper": False, "permutations": 19}


def listening(root, answers, *, names=("Fp1", "Cz"), rounds=2):
    """A liked sound brings a rhythm of 11 Hz to the first channel."""
    eeg, events = noise(5 * rounds * len(answers), channels=len(names)), []
    rhythm = 20e-6 * np.sin(2 * np.pi * 11 * np.arange(4 * RATE_HZ) / RATE_HZ)
    for trial, answer in enumerate(rounds * answers):
        onset = 5 * trial
        eeg[0, onset * RATE_HZ :][: len(rhythm)] += rhythm * (answer == "like")
        sound = {"stimulus": f"sound{trial % len(answers)}", "duration": 4}
        events += [
            {"onset": onset, "trial_type": "sound", "trial": trial} | sound,
            {"onset": onset + 4.5, "trial_type": "response", "trial": trial, "chosen": answer},
        ]
    return write_run(root, eeg, events, names=list(names))


def test_six_combinations_find_the_liked_sounds_while_the_papers_svm_never_names_one(tmp_path):
    listener = listening(tmp_path, ["like", "other", "other", "other"] * 4)
    results = GreySvm(permutations=19, folds=4).analyze(listener).results
    sound = [result for result in results if not result.as_in_paper]
    assert [result.primary for result in sound] == [True] + [False] * 5
    assert all(result.beats_baseline and result.baseline == 0.5 for result in sound)
    paper = {result.name: result for result in results if result.as_in_paper}
    assert len(paper) == 12
    never = paper["Grey association + SVM: like"]
    assert (never.score, never.baseline, never.p_value) == (0.75, 0.75, 1)
    assert never.counts == {"like": 8, "not like": 24}


def test_a_lone_channel_is_taken_and_unanswered_or_lone_answers_are_counted(tmp_path):
    listener = listening(tmp_path, ["like", "dislike"] * 4 + [None, "neither"], names=["Ch1"])
    findings = GreySvm(**QUICK).analyze(listener)
    assert findings.results[0].counts == {"like": 8, "dislike": 8}
    assert findings.dropped == {
        "trials with no answer": 2,
        "trials of a category that only one sound was given": 2,
    }


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"channel": "Fpp1"}, 'no usable channel "Fpp1".*Did you mean "Fp1"'),
        ({"window": (0, 1.5)}, "2 s or more"),
        ({"bands": [(4, 7), (70, 80)]}, "two bands below the Nyquist"),
        ({"bands": [(4, 7), (8.2, 8.4)]}, "whole frequency"),
    ],
)
def test_unusable_options_give_a_reason(tmp_path, options, reason):
    with pytest.raises(NoResult, match=reason):
        GreySvm(**options).analyze(listening(tmp_path, ["like", "dislike"] * 3))
