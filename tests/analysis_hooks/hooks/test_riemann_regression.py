import json
from itertools import product

import numpy as np
import pytest

from analysis_hooks.figures.style import render
from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.riemann_regression import RiemannRegression
from tests.analysis_hooks.eeg.datasets import RATE_HZ, noise, write_run

LEVELS = np.arange(37, 86, 6)
QUICK = {"bands": [(4, 7), (14, 30)], "keep_channels": [2], "folds": 4, "permutations": 19}


def listening(*, seed=0, channels=6, order=None):
    """Sounds whose level raises 20 Hz at F3."""
    sounds = list(product(LEVELS, ["choir", "wind", "sine", "scream"]))
    data, events = noise(3 * len(sounds) + 2, channels=channels, seed=seed), []
    rhythm = 3e-6 * np.sin(2 * np.pi * 20 * np.arange(2 * RATE_HZ) / RATE_HZ)
    order = np.random.default_rng(seed).permutation(len(sounds)) if order is None else order
    for place, number in enumerate(order):
        (level, timbre), onset = sounds[number], 3 * place + 1
        data[2, onset * RATE_HZ : (onset + 2) * RATE_HZ] += np.exp((level - 61) / 20) * rhythm
        sound = {"level": level, "timbre": timbre, "pitch": 10 ** (level / 20)}
        events.append({"onset": onset, "trial_type": "sound", **sound})
    return data, events


@pytest.fixture(scope="module")
def listener(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    (root / "events.json").write_text(json.dumps({"pitch": {"Units": "Hz"}}), encoding="utf-8")
    return write_run(root, *listening())


@pytest.fixture(scope="module")
def findings(listener):
    return RiemannRegression(interpolate=[40, 82, 200], **QUICK).analyze(listener)


def test_every_variant_finds_the_level_and_the_papers_is_not_primary(findings):
    assert [(r.primary, r.as_in_paper) for r in findings.results] == [
        (True, False),
        *[(False, False)] * 4,
        (False, True),
    ]
    assert all(result.beats_baseline for result in findings.results)
    picked = findings.results[0].details["picked"][0]
    assert (picked["band"], picked["channels"]) == ("14–30 Hz", "F3 F4")
    assert all(render(plot).startswith(b"<?xml") for plot in findings.plots)


def test_the_baselines_are_those_of_guessing_the_mean(findings):
    baselines = {result.name: result.baseline for result in findings.results}
    assert baselines["Leaving out one timbre"] == pytest.approx(LEVELS.var())
    assert baselines["Leaving out one trial"] == pytest.approx(LEVELS.var() * (36 / 35) ** 2)


def test_interpolated_power_is_that_of_the_planted_rhythm(findings):
    table = findings.tables["covariances"]
    power = table[(table["channel"] == "F3") & (table["with"] == "F3")]
    expected_uv2 = 25 * 15 / 64 + 9 * np.exp((np.array([40, 82]) - 61) / 10) / 2
    assert power["covariance"].tolist() == pytest.approx(expected_uv2, rel=0.2)
    assert "No covariance at 200" in findings.notes[0]


def test_a_frequency_is_predicted_on_the_papers_scale(listener):
    hook = RiemannRegression(target="pitch", group="no", variants=["leave_group", "ridge"], **QUICK)
    found = hook.analyze(listener)
    assert np.unique(found.tables["predictions"]["target"]) == pytest.approx(LEVELS / 2 - 14)
    assert [(r.name, r.primary) for r in found.results] == [("Tangent-space ridge", True)]


def test_a_model_carries_over_to_a_listener_with_fewer_channels(tmp_path, findings):
    hook = RiemannRegression(variants=["ridge"], cleaning={"reference": "average"}, **QUICK)
    other = hook.analyze(write_run(tmp_path, *listening(seed=1, channels=5)))
    assert other.results[0].beats_baseline
    plain = RiemannRegression(variants=["ridge"], **QUICK)
    other = plain.analyze(write_run(tmp_path, *listening(seed=1, channels=5), subject="02"))
    transfer = plain.combine({"01": findings, "02": other}).results[-1]
    assert (transfer.name, transfer.beats_baseline) == ("Leaving out one listener", True)


def test_levels_in_blocks_are_held_out_whole_and_have_a_test_unless_they_ascend(tmp_path):
    hook, found = RiemannRegression(variants=["leave_trial", "paper"], **QUICK), {}
    for subject, blocks in {"01": [4, 0, 7, 2, 8, 5, 1, 6, 3], "02": range(9)}.items():
        order = np.arange(36).reshape(9, 4)[blocks].ravel()
        found[subject] = hook.analyze(write_run(tmp_path, *listening(order=order), subject=subject))
    held_out = found["01"].results[0]
    assert (held_out.name, held_out.beats_baseline) == ("Leaving out one block", True)
    assert all(np.isnan(result.p_value) for result in found["02"].results)
    assert "no valid test" in found["02"].sentence
    group = hook.combine(found | {"03": found["01"]})
    assert group.results[0].details["listeners"] == 2
    assert "no valid test: sub-02" in group.notes[0]
    assert hook.combine(found).sentence.startswith("This design allows no valid test")


def test_a_single_channel_is_enough(tmp_path):
    data, events = listening()
    found = RiemannRegression(**QUICK).analyze(write_run(tmp_path, data[2:3], events))
    assert found.results[0].beats_baseline


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"target": "levl"}, 'Did you mean "level"'),
        ({"target": "timbre"}, "must hold numbers"),
        ({"window": (80, 82)}, "Only 10 trials are usable"),
        ({"bands": [(70, 100)]}, "No band is left"),
    ],
)
def test_unfit_data_give_a_reason(listener, options, reason):
    with pytest.raises(NoResult, match=reason):
        RiemannRegression(**options).analyze(listener)
