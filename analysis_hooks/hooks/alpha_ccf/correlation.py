"""A correlation as a result, with the choice of the best of several measures accounted for."""

import numpy as np
from scipy import stats

from analysis_hooks.findings import Result
from analysis_hooks.validation.permutation import permutation_p, shuffles


def correlations(target: np.ndarray, measures: np.ndarray) -> np.ndarray:
    """Pearson's r of `target` (n) with each column of `measures` (n, k); 0 for a constant."""
    return _unit(target) @ _unit(measures)


def best_correlation(name: str, target: np.ndarray, measures: np.ndarray, count: int) -> Result:
    """The highest of `correlations`, against the highest that each of `count` shuffles gives.

    The baseline is the mean of those: what picking the best column earns with no effect at all.
    """
    x, y = _unit(target), _unit(measures)
    best = float((x @ y).max())
    shuffled = (np.array(list(shuffles(x, count))) @ y).max(axis=1)
    p_value, null = permutation_p(best, shuffled, stop_early=False)
    picked = measures.shape[1] > 1
    interval = (None, None)
    if len(x) > 3:
        margin = stats.norm.ppf(0.975) / np.sqrt(len(x) - 3)
        fisher_z = np.arctanh(np.clip(best, -1 + 1e-12, 1 - 1e-12))
        interval = tuple(np.tanh([fisher_z - margin, fisher_z + margin]).tolist())
    return Result(
        name=name,
        metric="r",
        score=best,
        low=interval[0],
        high=interval[1],
        baseline=float(shuffled.mean()) if picked else 0.0,
        baseline_name="the best channel by chance" if picked else "no relation",
        p_value=p_value,
        null=null,
    )


def _unit(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    return centred / np.where(norms > 1e-12, norms, np.inf)
