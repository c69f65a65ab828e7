"""Scores of held-out predictions. Weights (..., trial) give a whole bootstrap in one call."""

from collections.abc import Callable

import numpy as np

Metric = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def accuracy(truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return weights @ (truth == predicted) / weights.sum(axis=-1)


def balanced_accuracy(truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of the classes' hit rates; NaN where the weights leave out a class."""
    members = truth[:, None] == np.unique(truth)
    hits = weights @ (members & (truth == predicted)[:, None])
    with np.errstate(invalid="ignore"):
        return np.mean(hits / (weights @ members), axis=-1)


def roc_auc(truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How often a trial of the class that sorts last has the higher value; ties count half."""
    order = np.argsort(predicted)
    _, starts = np.unique(predicted[order], return_index=True)
    positive = (truth == np.unique(truth)[-1])[order]
    above = np.add.reduceat(weights[..., order] * positive, starts, axis=-1)
    below = np.add.reduceat(weights[..., order] * ~positive, starts, axis=-1)
    wins = np.sum(above * (below.cumsum(axis=-1) - below / 2), axis=-1)
    with np.errstate(invalid="ignore"):
        return wins / (above.sum(axis=-1) * below.sum(axis=-1))


def mse(truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return weights @ (truth - predicted) ** 2 / weights.sum(axis=-1)


# The metrics that are a mean over trials, with what each trial adds to the error.
LOSSES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "accuracy": lambda truth, predicted: (truth != predicted).astype(float),
    "mse": lambda truth, predicted: (truth - predicted) ** 2,
}
METRICS: dict[str, Metric] = {
    metric.__name__: metric for metric in (accuracy, balanced_accuracy, roc_auc, mse)
}
