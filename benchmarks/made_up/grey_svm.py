"""Twelve sounds, of which the first six are liked."""

import pandas as pd

from benchmarks.real_eeg import Study

OPTIONS = {
    "channel": "AF7",
    "features": ["grey"],
    "classifiers": ["svm"],
    "as_in_paper": False,
    "folds": 3,
    "permutations": 19,
}
KINDS = 12
SPACING_S = 4.5


def events(study: Study, kinds: int = KINDS) -> pd.DataFrame:
    trials = study.trials
    # A sound that is the standard of one part can't be shuffled with another part's.
    sounds = trials["trial"] if study.design == "flip-flop" else trials["kind"]
    return trials.assign(
        trial_type="sound",
        duration=4.0,
        stimulus=sounds.map("sound{}".format),
        chosen=(trials["kind"] < kinds / 2).map({True: "yes", False: "no"}),
    )
