"""How well a scale fits its judgements, and whether the order of a pair swayed them."""

from typing import Any

import numpy as np
from scipy import optimize, special

from analysis_hooks.scaling.models import Model, choice_probability, differences, fit_scale, totals

_FEWEST_FOR_CHI2 = 5  # judgements a pair, on average
_UNBOUNDED = 5  # an advantage this large means that the answers set it no limit


def mosteller(wins: np.ndarray) -> dict[str, Any]:
    """Mosteller's (1951) test of Case V, on the least-squares scale."""
    counts, observed, fitted = _pairs(wins, "thurstone")
    angles = np.arcsin(np.sqrt(observed)) - np.arcsin(np.sqrt(fitted))
    return _test(float(np.sum(4 * counts * angles**2)), counts, len(wins))


def deviance(wins: np.ndarray, model: Model) -> dict[str, Any]:
    """G² of the model's maximum-likelihood scale against a free probability for each pair."""
    counts, observed, fitted = _pairs(wins, "thurstone-ml" if model == "thurstone" else model)
    fitted = np.clip(fitted, 1e-15, 1 - 1e-15)
    each = special.rel_entr(observed, fitted) + special.rel_entr(1 - observed, 1 - fitted)
    return _test(max(float(2 * counts @ each), 0), counts, len(wins))


def order_bias(wins: np.ndarray, first_wins: np.ndarray, model: Model) -> dict[str, Any] | None:
    """The advantage of coming first, in scale units; None unless a pair came in both orders.

    `first_wins[i, j]` counts the wins of i over j in which i was presented first.
    """
    second_wins = (wins - first_wins).T
    shown = first_wins + second_wins
    if not (shown * shown.T).any():
        return None
    without = _fit_order(first_wins, second_wins, model, free=False)
    free = _fit_order(first_wins, second_wins, model, free=True)
    chi2 = max(2 * (without.fun - free.fun), 0)
    return {
        "first_chosen": float(first_wins.sum() / wins.sum()),
        "advantage": float(free.x[-1]) if abs(free.x[-1]) < _UNBOUNDED else None,
        "chi2": float(chi2),
        "df": 1,
        "p_value": float(special.chdtrc(1, chi2)),
    }


def _fit_order(
    first: np.ndarray, second: np.ndarray, model: Model, *, free: bool
) -> optimize.OptimizeResult:
    def log_chance(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if model == "bradley-terry":
            return special.log_expit(x), special.expit(-x)
        return special.log_ndtr(x), np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        lead = differences(parameters[:-1]) + parameters[-1]
        (log_first, up), (log_second, down) = log_chance(lead), log_chance(-lead)
        pull = first * up - second * down
        slope = np.append(pull.sum(axis=1) - pull.sum(axis=0), free * pull.sum())
        return -np.sum(first * log_first + second * log_second), -slope

    start = np.zeros(len(first) + 1)
    return optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-13})


def _pairs(wins: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    counts = totals(wins)
    compared = np.triu(counts, 1) > 0
    fitted = choice_probability(differences(fit_scale(wins, model)), model)
    return counts[compared], wins[compared] / counts[compared], fitted[compared]


def _test(chi2: float, counts: np.ndarray, items: int) -> dict[str, Any]:
    df = len(counts) - items + 1
    valid = df > 0 and counts.mean() >= _FEWEST_FOR_CHI2
    return {"chi2": chi2, "df": df, "p_value": float(special.chdtrc(df, chi2)) if valid else None}
