import numpy as np
import pytest
import soundfile

from analysis_hooks.findings import NoResult
from analysis_hooks.hooks.envelope_familiarity import EnvelopeFamiliarity
from tests.analysis_hooks.eeg.datasets import noise, write_run

PIECE_S, TRIAL_S, LAG_S = 6, 7, 0.125
QUICK = {"classifiers": ["rbf"], "as_in_paper": False, "permutations": 19}


def melodies(root, answers, patterns, *, rate_hz=128):
    """Two rounds of pieces; the EEG follows each piece's envelope in that piece's own pattern."""
    rng, count = np.random.default_rng(0), len(patterns)
    (root / "stimuli").mkdir(parents=True)
    beats = rng.uniform(0, 1, (count, 8 * PIECE_S))
    for piece in range(count):
        carrier = np.sin(np.arange(PIECE_S * 2048))
        soundfile.write(root / f"stimuli/{piece}.wav", beats[piece].repeat(256) * carrier, 2048)
    eeg, events = noise(2 * count * TRIAL_S, channels=len(patterns[0]), rate_hz=rate_hz), []
    for trial, answer in enumerate(answers):
        piece, onset = trial % count, trial * TRIAL_S
        course = (beats[piece] - 0.5).repeat(rate_hz // 8)
        start = round((onset + LAG_S) * rate_hz)
        eeg[:, start : start + len(course)] += 5e-6 * np.outer(patterns[piece], course)
        sound = {"stimulus": f"piece{piece}", "stim_file": f"{piece}.wav", "duration": PIECE_S}
        events += [
            {"onset": onset, "trial_type": "sound", "trial": trial} | sound,
            {"onset": onset + 6.5, "trial_type": "response", "trial": trial, "chosen": answer},
        ]
    return write_run(root, eeg, events, rate_hz=rate_hz)


def test_leaving_out_one_trial_is_fooled_by_repeats_but_the_primary_result_is_not(tmp_path):
    # Each piece has its own pattern, which has nothing to do with its answer.
    patterns = np.random.default_rng(1).choice([-5, 5], (16, 8))
    listener = melodies(tmp_path, ["familiar", "unfamiliar"] * 16, patterns)
    primary, paper = EnvelopeFamiliarity(**QUICK | {"as_in_paper": True}).analyze(listener).results
    assert (paper.as_in_paper, paper.beats_baseline) == (True, True)
    assert paper.score > 0.9
    assert (primary.primary, primary.beats_baseline) == (True, False)
    assert primary.score < 0.7


@pytest.mark.parametrize("rate_hz", [128, 1000])
def test_the_lag_and_the_telling_channel_are_found(tmp_path, rate_hz):
    patterns = [[1, 1, 3 * (piece % 2), 1] for piece in range(12)]
    answers = ["familiar", "unfamiliar"] * 12
    answers[0] = "unfamiliar"
    listener = melodies(tmp_path, answers, patterns, rate_hz=rate_hz)
    findings = EnvelopeFamiliarity(**QUICK).analyze(listener)
    assert findings.values["tracking_lag_s"] == pytest.approx(LAG_S, abs=0.005)
    assert findings.tables["weights"].set_index("channel")["weight"].idxmax() == "F3"
    assert findings.results[0].score == 1
    assert findings.results[0].counts == {"familiar": 10, "unfamiliar": 12}
    assert findings.dropped == {"trials whose answer was not their sound's usual one": 2}


def test_every_classifier_learns_from_a_single_channel(tmp_path):
    listener = melodies(tmp_path, ["a", "b"] * 6, [[3], [0]] * 3)
    hook = EnvelopeFamiliarity(**QUICK | {"classifiers": ["linear", "network", "rbf"]})
    results = hook.analyze(listener).results
    assert [(r.name, r.primary, r.score) for r in results] == [
        ("Linear SVM", True, 1),
        ("Network", False, 1),
        ("RBF SVM", False, 1),
    ]


@pytest.mark.parametrize(
    ("answers", "options", "reason"),
    [
        ("aaaaaa", {}, "all of one class"),
        ("aaaaab", {}, "each class needs 2"),
        ("aabb", {}, "Only 4 sounds"),
        ("ababab", {"window": (1, 6.4)}, "ends before the window"),
        ("ababab", {"max_lag": 2}, "four times"),
        ("ababab", {"band": (1, 70)}, "Nyquist"),
        ("ababab", {"answer": "rating"}, 'no answers in a column "rating"'),
    ],
)
def test_unusable_data_gives_a_reason(tmp_path, answers, options, reason):
    listener = melodies(tmp_path, 2 * answers, np.ones((len(answers), 2)))
    with pytest.raises(NoResult, match=reason):
        EnvelopeFamiliarity(**options).analyze(listener)
