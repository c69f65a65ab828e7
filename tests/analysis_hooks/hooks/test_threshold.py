import pandas as pd
import pytest

from analysis_hooks import analyze
from analysis_hooks.dataset import find_listeners
from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.threshold import Threshold
from tests.analysis_hooks.studies import add_session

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
