"""The six ordered pairs of three sounds. The listener keeps to one scale, but for lapses."""

import numpy as np
import pandas as pd

from benchmarks.real_eeg import Study

OPTIONS = {
    "bands": [(8, 13), (13, 30)],
    "variants": ["csp"],
    "costs": [0.03],
    "folds": 4,
    "inner_folds": 2,
    "permutations": 19,
    "cleaning": {"ica": False},
}
KINDS = 6
SPACING_S = 2.2
_PAIRS = np.array([list(pair) for pair in ("ab", "ac", "bc", "ba", "ca", "cb")])


def events(study: Study) -> pd.DataFrame:
    trials, pairs = study.trials, _PAIRS[study.trials["kind"]]
    first = (trials["kind"] < 3) ^ (study.random.random(len(trials)) < 0.1)
    rows = [
        trials.assign(trial_type="sound", stimulus=pairs[:, i], position=i + 1) for i in range(2)
    ]
    rows.append(trials.assign(trial_type="response", chosen=np.where(first, *pairs.T)))
    return pd.concat(
        part.assign(onset=trials["onset"] + 1.05 * place) for place, part in enumerate(rows)
    )
