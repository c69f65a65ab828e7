import pandas as pd
import pytest
from scipy import stats

from analysis_hooks import analyze
from tests.analysis_hooks.studies import add_session


def analysed(root, *listeners):
    for number, answers in enumerate(listeners):
        trials = [(stimulus, answer) for stimulus, own in answers.items() for answer in own]
        rows = [
            {"onset": trial, "trial": trial} | row
            for trial, (stimulus, answer) in enumerate(trials, start=1)
            for row in (
                {"trial_type": "sound", "stimulus": stimulus},
                {"trial_type": "timeout" if answer is None else "response", "chosen": answer},
            )
        ]
        add_session(root, number, pd.DataFrame(rows), analysis="[{hook: answers}]")
    return analyze(root, jobs=1).records


def test_ratings_are_averaged_within_listeners_and_then_over_them(tmp_path):
    first, _, group = analysed(
        tmp_path, {"20ms": [1, 2, 6, None], "5ms": [7]}, {"20ms": [5], "5ms": [4]}
    )
    once, thrice = first["answers"]
    assert (once["stimulus"], once["mean"], once["low"]) == ("5ms", 7, None)
    interval = stats.ttest_1samp([1, 2, 6], 0).confidence_interval()
    assert (thrice["low"], thrice["high"]) == pytest.approx(tuple(interval))
    assert first["dropped"] == {"trials with no answer": 1}
    assert [row["mean"] for row in group["answers"]] == [5.5, 4]


def test_a_category_that_a_listener_never_used_counts_as_none(tmp_path):
    *_, group = analysed(tmp_path, {"bell": ["like", "dislike"]}, {"bell": ["like"]})
    assert {row["answer"]: row["mean"] for row in group["answers"]} == {
        "like": 0.75,
        "dislike": 0.25,
    }
