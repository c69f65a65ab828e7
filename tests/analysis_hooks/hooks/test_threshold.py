import json

import pandas as pd
import pytest

from analysis_hooks import analyze
from analysis_hooks.dataset import find_listeners
from analysis_hooks.figures.style import render
from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.threshold import Threshold
from experiments.archive.exporting.export import export
from experiments.simulation.simulate import simulate_session
from protocols import load_protocol
from tests.analysis_hooks.studies import add_session
from tests.protocols.writing import TONE, protocol

# It turns at 20, 40, 10, 30, 20 and 40.
TRACK = [40, 30, 20, 30, 40, 40, 30, 20, 10, 20, 30, 30, 20, 30, 40, 40, 30]


def events(**tracks):
    rows = [
        {
            "trial_type": "response",
            "track": name,
            "tracked": value,
            "correct": following <= value < 99,
        }
        for name, values in tracks.items()
        for value, following in zip(values, [*values[1:], 0], strict=True)
    ]
    return pd.DataFrame(rows).assign(onset=range(len(rows)), trial=range(1, len(rows) + 1))


def found(tmp_path, hook, **tracks):
    add_session(tmp_path, "01", events(**tracks))
    return hook.analyze(find_listeners(tmp_path)[0])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 25),
        ({"skip_reversals": 3}, 30),
        ({"mean": "geometric"}, (10 * 30 * 20 * 40) ** 0.25),
    ],
)
def test_a_threshold_is_the_mean_of_an_even_number_of_late_reversals(tmp_path, options, expected):
    findings = found(tmp_path, Threshold(**options), left=TRACK)
    assert findings.values["thresholds"][0]["threshold"] == pytest.approx(expected)


def test_a_listener_who_hears_nothing_gets_a_reason_and_no_number(tmp_path):
    with pytest.raises(NoResult, match=r"stuck at its easiest value.*too few reversals"):
        found(tmp_path, Threshold(), left=[80, 90, *[99] * 8])


def test_the_group_has_a_mean_for_each_track(tmp_path):
    for subject, shift in ("01", 0), ("02", 10):
        own = events(left=[value + shift for value in TRACK], right=TRACK)
        add_session(tmp_path, subject, own, analysis="[{hook: threshold}]")
    analysis = analyze(tmp_path, jobs=1)
    assert not analysis.failed
    assert analysis.sentences[0].endswith("the mean thresholds were 30 (left), 25 (right).")


def answered(tmp_path, values, signs, hook=None, **entries):
    """+ is a right answer, - a wrong one, and ? a time-out."""
    kinds = ["timeout" if sign == "?" else "response" for sign in signs]
    table = pd.DataFrame({"tracked": values, "correct": [sign == "+" for sign in signs]})
    table = table.assign(trial_type=kinds, track="all", onset=table.index, trial=table.index + 1)
    path = add_session(tmp_path, "01", table)
    path.with_suffix(".json").write_text(json.dumps(entries), encoding="utf-8")
    return (hook or Threshold(skip_reversals=0)).analyze(find_listeners(tmp_path)[0])


@pytest.mark.parametrize(
    ("last_values", "last_signs", "expected"),
    [
        ([30, 30], "++", (20 + 40 + 20 + 30) / 4),
        ([30, 30, 30], "+?+", (20 + 40 + 20 + 30) / 4),
        ([30], "+", (40 + 20) / 2),
    ],
)
def test_the_last_answers_count_as_a_reversal_if_they_would_have_turned_the_track(
    tmp_path, last_values, last_signs, expected
):
    values, signs = [30, 30, 20, 30, 40, 40, 30, 30, 20], "++--++++-"
    findings = answered(tmp_path, values + last_values, signs + last_signs)
    assert findings.values["thresholds"][0]["threshold"] == expected


def test_a_speech_threshold_is_the_mean_of_the_later_trials_and_of_the_next(tmp_path):
    findings = answered(tmp_path, [0, -2, -4, -6, -4, -6], "+++-++", Threshold(skip_trials=2))
    assert findings.values["thresholds"][0]["threshold"] == pytest.approx(-(4 + 6 + 4 + 6 + 8) / 5)


def test_the_ends_of_a_track_swap_where_smaller_is_easier(tmp_path):
    with pytest.raises(NoResult, match="stuck at its easiest"):
        answered(tmp_path, [20, *[10] * 6], "-" * 7, tracked={"Easier": "smaller"})


def test_a_track_that_ended_at_its_ceiling_has_no_threshold_despite_lucky_guesses(tmp_path):
    entries = {"track": {"EndAtCeiling": 3}, "tracked": {"Easiest": {"all": 70}}}
    with pytest.raises(NoResult, match="ended at its easiest value"):
        answered(tmp_path, [70, 70, 60, 70, 60, 70, 60, 70, 70], "-+-+-+---", **entries)


def simulated(tmp_path, study, hook=None):
    session = simulate_session(study, tmp_path, subject="sim01", seed=0, eeg=False)
    export(tmp_path, tmp_path / "bids")
    return session, (hook or Threshold()).analyze(find_listeners(tmp_path / "bids")[0])


@pytest.mark.parametrize(
    ("name", "counted"),
    [
        ("threshold", {"reversals": 8}),
        ("adjustment", {"adjustments": 6}),
        ("hughson-westlake", {"ascents": 2}),
    ],
)
def test_the_hook_finds_the_thresholds_that_the_session_ended_with(tmp_path, name, counted):
    session, findings = simulated(tmp_path, load_protocol(name), Threshold(skip_reversals=4))
    rows = findings.values["thresholds"]
    live = {one["track"]: one["value"] for one in session.history.conclusion["thresholds"]}
    assert {row["track"]: row["threshold"] for row in rows} == pytest.approx(live)
    assert all(row.items() >= counted.items() for row in rows)


def test_a_threshold_near_its_reference_is_told_with_enough_figures(tmp_path):
    higher = "vary: {frequency: {from: 1000.25 Hz, to: 1008 Hz, step: 0.25 Hz}}"
    stimuli = [f"name: base, {TONE}", f"sound: tone, duration: 200 ms, {higher}"]
    task = "design: staircase, reference: base, track: frequency, steps: [4, 2, 1]"
    study = protocol(tmp_path, [f"{entry}, level: 60 dBA" for entry in stimuli], task)
    findings = simulated(tmp_path, study)[1]
    found_hz = findings.values["thresholds"][0]["threshold"]
    assert findings.sentence == (
        f"The threshold was {found_hz:.1f} Hz, {found_hz - 1000:.1f} Hz above the reference."
    )


def test_thresholds_over_frequency_are_an_audiogram_for_a_listener_and_a_group(tmp_path):
    own = simulated(tmp_path, load_protocol("hughson-westlake"))[1]
    group = Threshold().combine({"a": own, "b": own})
    for findings in (own, group):
        table = findings.tables["thresholds"]
        assert list(table["ear"]) == ["left"] * 3 + ["right"] * 3
        assert list(table["frequency"]) == [500, 1000, 4000] * 2
        assert findings.plots[0].name == "audiogram"
        assert all(b"<svg" in render(plot) for plot in findings.plots)
