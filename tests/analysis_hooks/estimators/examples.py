"""Random inputs for the estimators on covariances."""

import numpy as np


def mixed_epochs(*shape, channels=6, samples=40, seed=0):
    """Noise (*shape, channel, sample) from sources that vary in strength from epoch to epoch."""
    random = np.random.default_rng(seed)
    sources = random.normal(size=(*shape, channels, samples))
    sources *= np.exp(0.3 * random.normal(size=(*shape, channels, 1)))
    return random.normal(size=(channels, channels)) @ sources


def mixed_covariances(*shape, **options):
    epochs = mixed_epochs(*shape, **options)
    return epochs @ epochs.mT / (epochs.shape[-1] - 1)


def random_signs(count, seed=0):
    return np.random.default_rng(seed).choice([-1, 1], count)
