"""Six levels, with nothing but the level in the events."""

import pandas as pd

from benchmarks.real_eeg import Study

OPTIONS = {
    "window": (0, 1.5),
    "bands": [(4, 7), (14, 30)],
    "variants": ["ridge"],
    "interpolate": [60],
    "folds": 5,
    "permutations": 99,
}
KINDS = 6
SPACING_S = 2.2


def events(study: Study) -> pd.DataFrame:
    levels = 37 + 9 * study.trials["kind"]
    return study.trials[["run", "onset"]].assign(trial_type="sound", level=levels)
