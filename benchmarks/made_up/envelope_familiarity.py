"""Ten pieces of noise with random envelopes, of which the first five are known."""

import numpy as np
import pandas as pd
import soundfile

from benchmarks.made_up import grey_svm
from benchmarks.real_eeg import Study

OPTIONS = {"window": (0.5, 3.5), "classifiers": ["rbf"], "as_in_paper": False, "permutations": 19}
KINDS = 10
SPACING_S = 9.0
_RATE_HZ, _PIECES = 512, 50


def events(study: Study) -> pd.DataFrame:
    if not (folder := study.root / "stimuli").is_dir():
        folder.mkdir()
        for piece, beats in enumerate(np.random.default_rng(0).random((_PIECES, 32))):
            samples = beats.repeat(_RATE_HZ // 8) * np.sin(2 * np.arange(4 * _RATE_HZ))
            soundfile.write(folder / f"{piece}.wav", samples, _RATE_HZ)
    sounds = grey_svm.events(study, KINDS)
    pieces = study.random.permutation(_PIECES)[pd.factorize(sounds["stimulus"])[0]]
    return sounds.assign(stim_file=[f"{piece}.wav" for piece in pieces])
