"""Sounds added to one another, each from a whole sample."""

from collections.abc import Iterable

import numpy as np

from stimuli_gen.sound import Samples, along_time


def overlay(layers: Iterable[tuple[Samples, int, float]], n_samples: int) -> Samples:
    """The sum of (samples, first sample, gain) layers, cut to length; stereo if any of them is."""
    total = np.zeros(n_samples)
    for samples, start, gain in layers:
        if samples.ndim > total.ndim:
            total = np.column_stack([total, total])
        part = gain * samples[: max(n_samples - start, 0)]
        total[start : start + len(part)] += part if part.ndim == 2 else along_time(part, total)
    return total
