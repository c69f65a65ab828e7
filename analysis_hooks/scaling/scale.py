"""A scale with its intervals, its tests, and a note on each liberty taken with the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from analysis_hooks.figures.wording import counted, listed
from analysis_hooks.scaling import consistency, fit, intervals
from analysis_hooks.scaling.judgements import Judgements, align
from analysis_hooks.scaling.models import Model, fit_scale, is_one_sided, totals
from stimuli_gen.refusal import Refusal

MODEL_NAMES: dict[Model, str] = {
    "thurstone": "Thurstone's Case V by least squares",
    "thurstone-ml": "Thurstone's Case V by maximum likelihood",
    "bradley-terry": "the Bradley-Terry model",
}


@dataclass(frozen=True)
class Scale:
    model: Model
    items: pd.DataFrame  # name, value, and the 95 % interval low to high
    statistics: dict[str, Any]  # each None where the data allow no such test
    notes: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        items = self.items.astype(object).where(self.items.notna(), None).to_dict("records")
        return {"model": self.model, "items": items, **self.statistics}


def scale_judgements(
    judgements: Judgements, model: Model, *, draws: int = intervals.DRAWS
) -> Scale:
    """The scale of one listener, or of a matrix whose listeners are not known."""
    judgements, notes = connected(judgements)
    wins = judgements.wins
    statistics = _statistics(judgements, model)
    if not judgements.nominal:
        bounds = intervals.judgement_interval(wins, model, draws=draws)
        return _scale(judgements, model, bounds, statistics, notes)
    misfit = statistics["deviance"]
    if misfit["df"] > 0 and misfit["chi2"] > 1e-6:
        bounds = intervals.misfit_interval(wins, model, chi2=misfit["chi2"], df=misfit["df"])
        lacking = "the intervals come from the model's misfit, and there are no tests"
    else:
        bounds, lacking = np.full((2, len(wins)), np.nan), "there are no intervals or tests"
    notes.append(f"Proportions don't say how many judged, so {lacking}. Add --judgements N.")
    statistics |= dict.fromkeys(("judgements", "mosteller", "deviance", "agreement"))
    return _scale(judgements, model, bounds, statistics, notes)


def scale_group(listeners: Sequence[Judgements], model: Model) -> Scale:
    """The scale of the pooled judgements, with intervals that allow for listeners differing."""
    each = align(listeners)
    orders = [one.first_wins for one in each if one.first_wins is not None]
    first_wins = np.sum(orders, axis=0) if len(orders) == len(each) else None
    pooled, notes = connected(
        Judgements(each[0].items, np.sum([one.wins for one in each], axis=0), first_wins)
    )
    wins = np.array([one.over(pooled.items).wins for one in each])
    # A listener's repeats of a pair are one vote, or self-agreement would pass for agreement.
    votes = (wins > wins.swapaxes(1, 2)).sum(axis=0).astype(float)
    statistics = _statistics(pooled, model) | {"agreement": consistency.agreement(votes)}
    return _scale(pooled, model, intervals.listener_interval(wins, model), statistics, notes)


def connected(judgements: Judgements) -> tuple[Judgements, list[str]]:
    """The judgements without items that were never compared. Refuses sets with no link."""
    names = np.array(judgements.items, dtype=object)
    counts = totals(judgements.wins)
    heard = counts.any(axis=1)
    if not heard.any():
        raise Refusal("There are no judgements to scale.")
    sets = connected_components(counts, directed=False)[1]
    if len(found := np.unique(sets[heard])) > 1:
        described = "; ".join(listed(names[sets == number]) for number in found[:4])
        raise Refusal(
            f"The items are unconnected: nothing links these {len(found)} sets, so no one scale "
            f"can hold them: {described}. Compare items across the sets, or scale each set alone."
        )
    notes = [f"Never compared, so left out: {listed(names[~heard])}."] * (not heard.all())
    return judgements.over(list(names[heard])), notes


def _statistics(judgements: Judgements, model: Model) -> dict[str, Any]:
    wins, first_wins = judgements.wins, judgements.first_wins
    names = np.array(judgements.items, dtype=object)
    return {
        "judgements": round(wins.sum()),
        "mosteller": None if model == "bradley-terry" else fit.mosteller(wins),
        "deviance": fit.deviance(wins, model),
        "circular_triads": consistency.circular_triads(wins),
        "transitivity": consistency.transitivity(wins),
        "agreement": consistency.agreement(wins),
        "order_bias": None if first_wins is None else fit.order_bias(wins, first_wins, model),
        "unanimous_pairs": names[np.argwhere((wins > 0) & (wins.T == 0))].tolist(),
        "missing_pairs": names[np.argwhere(np.triu(totals(wins) == 0, 1))].tolist(),
    }


def _scale(
    judgements: Judgements,
    model: Model,
    bounds: np.ndarray,
    statistics: dict[str, Any],
    notes: list[str],
) -> Scale:
    values = fit_scale(judgements.wins, model)
    low, high = np.minimum(bounds[0], values), np.maximum(bounds[1], values)
    items = pd.DataFrame({"name": judgements.items, "value": values, "low": low, "high": high})
    return Scale(model, items, statistics, (*notes, *_treatments(judgements, model, statistics)))


def _treatments(judgements: Judgements, model: Model, statistics: dict[str, Any]) -> list[str]:
    notes = []
    unanimous, missing = statistics["unanimous_pairs"], statistics["missing_pairs"]
    pairs = math.comb(len(judgements.items), 2)
    if missing:
        notes.append(f"Missing, so left out of the fit: {len(missing)} of {pairs} pairs.")
    if unanimous:
        which = listed([f"{winner} over {loser}" for winner, loser in unanimous], most=3)
        start = f"{counted(len(unanimous), 'unanimous pair')} ({which})"
        if model != "thurstone":
            notes.append(f"{start}: the likelihood takes such pairs as they are.")
        else:
            notes.append(
                f"{start}: half a judgement was added to each side. That shrinks the scale, so "
                "the intervals come from maximum likelihood (the model thurstone-ml)."
            )
    if is_one_sided(judgements.wins):
        notes.append(
            "Some items never lost to the rest, so the data set no upper limit to that gap. For "
            "maximum likelihood each item got half a win and half a loss, spread over its pairs."
        )
    if unanimous and judgements.nominal:
        nominal = totals(judgements.wins).max()
        notes.append(f"For this, each pair was taken to have {nominal:.0f} judgements.")
    return notes
