"""95 % intervals for scale values."""

import numpy as np
from scipy import special

from analysis_hooks.scaling.models import Model, choice_probability, differences, fit_scale, totals

DRAWS = 2000

_CELLS_AT_ONCE = 500_000
_Z = 1.959964


def has_unanimous_pairs(wins: np.ndarray) -> bool:
    return bool(((wins == 0) & (wins.T > 0)).any())


def bootstrap(wins: np.ndarray, model: Model, *, draws: int = DRAWS) -> np.ndarray:
    """Scales `[draw, item]` fitted to answers drawn afresh from the model's likeliest scale."""
    values = fit_scale(wins, "thurstone-ml" if model == "thurstone" else model)
    rows, columns = np.nonzero(np.triu(totals(wins), 1))
    counts = np.maximum(np.rint(totals(wins)[rows, columns]), 1).astype(int)
    chances = choice_probability(differences(values), model)[rows, columns]
    random = np.random.default_rng(0)
    scales = []
    for batch in _batches(draws, wins):
        won = random.binomial(counts, chances, (len(batch), len(counts)))
        drawn = np.zeros((len(batch), *wins.shape))
        drawn[:, rows, columns] = won
        drawn[:, columns, rows] = counts - won
        scales.append(fit_scale(drawn, model))
    return np.concatenate(scales)


def judgement_interval(wins: np.ndarray, model: Model, *, draws: int = DRAWS) -> np.ndarray:
    """`[low, high]` for each item, where judgements are independent of each other."""
    model = _unshrunk(wins, model)
    draws = int(np.clip(2_000_000 / wins.size, 100, draws))
    return _around(fit_scale(wins, model), _Z * bootstrap(wins, model, draws=draws).std(axis=0))


def listener_interval(each: np.ndarray, model: Model) -> np.ndarray:
    """`[low, high]` for the pooled scale of `each[listener]`, by leaving out one at a time."""
    pooled, count = each.sum(axis=0), len(each)
    model = _unshrunk(pooled, model)
    without = np.concatenate([fit_scale(pooled - each[b], model) for b in _batches(count, pooled)])
    error = np.sqrt(count - 1) * without.std(axis=0)
    if (error < 1e-6).any():  # listeners who answered alike don't make a value certain
        error = np.maximum(error, bootstrap(pooled, model, draws=200).std(axis=0))
    return _around(fit_scale(pooled, model), special.stdtrit(count - 1, 0.975) * error)


def misfit_interval(wins: np.ndarray, model: Model, *, chi2: float, df: int) -> np.ndarray:
    """`[low, high]` where counts are only nominal: the noise is judged from the model's misfit."""
    low, high = judgement_interval(wins, model)
    factor = np.sqrt(chi2 / df) * special.stdtrit(df, 0.975) / _Z
    return _around((low + high) / 2, factor * (high - low) / 2)


def _unshrunk(wins: np.ndarray, model: Model) -> Model:
    """Least squares shrinks the scale when pairs are unanimous, so its own interval would miss."""
    return "thurstone-ml" if model == "thurstone" and has_unanimous_pairs(wins) else model


def _around(centre: np.ndarray, margin: np.ndarray) -> np.ndarray:
    return np.array([centre - margin, centre + margin])


def _batches(count: int, wins: np.ndarray) -> list[np.ndarray]:
    return np.array_split(np.arange(count), min(count, 1 + count * wins.size // _CELLS_AT_ONCE))
