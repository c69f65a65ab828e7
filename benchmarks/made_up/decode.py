"""Two markers, as an imported recording has them."""

import pandas as pd

from benchmarks.real_eeg import Study

OPTIONS = {"bands": [(4, 8), (8, 30)], "variants": ["csp"], "folds": 3, "permutations": 19}
KINDS = 2
SPACING_S = 1.5


def events(study: Study) -> pd.DataFrame:
    return study.trials[["run", "onset"]].assign(trial_type=study.trials["kind"].astype(str))
