"""A reference and one of four test sounds, which another task has scaled."""

from itertools import permutations

import pandas as pd

from benchmarks.real_eeg import Study

OPTIONS = {"control_bands": [], "permutations": 99}
KINDS = 4
SPACING_S = 4.0
_SOUNDS = "abcd"  # from least to most preferred


def events(study: Study) -> pd.DataFrame:
    if not (folder := study.root / "sub-01/beh").is_dir():
        folder.mkdir(parents=True)
        _comparisons().to_csv(folder / "sub-01_task-echo_events.tsv", sep="\t", index=False)
    trials = study.trials.assign(trial_type="sound")
    tests = [_SOUNDS[kind] for kind in trials["kind"]]
    return pd.concat(
        [trials.assign(stimulus="a"), trials.assign(stimulus=tests, onset=trials["onset"] + 1.5)]
    )


def _comparisons() -> pd.DataFrame:
    return pd.DataFrame(
        {"onset": trial, "trial": trial} | row
        for trial, pair in enumerate(permutations(_SOUNDS, 2))
        for row in (
            {"trial_type": "sound", "stimulus": pair[0], "position": 1},
            {"trial_type": "sound", "stimulus": pair[1], "position": 2},
            {"trial_type": "response", "chosen": max(pair)},
        )
    )
