"""Mean ratings and shares of categories, for a listener and for a group."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from analysis_hooks.dataset import Listener, natural_order
from analysis_hooks.figures.plots import name_places, shared_start
from analysis_hooks.figures.style import BLUE
from analysis_hooks.figures.wording import counted, listed
from analysis_hooks.findings import Findings, NoResult, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATING = "rating"


def listener_findings(listener: Listener) -> Findings:
    trials, unanswered = _trials(listener.events)
    ratings = pd.to_numeric(trials["chosen"], errors="coerce")
    rated = bool(ratings.notna().all())
    scores = ratings.to_frame(_RATING) if rated else pd.get_dummies(trials["chosen"], dtype=float)
    scores.index = trials["stimulus"]
    findings = _findings(scores, rated, f"In {counted(len(trials), 'answer')}")
    what = "ratings were averaged, with t intervals," if rated else "answers were counted"
    return replace(
        findings,
        dropped={"trials with no answer": unanswered},
        methods=f"Each listener's {what} for each stimulus.",
    )


def group_findings(listeners: Mapping[str, Findings]) -> Findings:
    kinds = {findings.values["rated"] for findings in listeners.values()}
    if len(kinds) > 1:
        raise NoResult("Some listeners gave ratings and others categories.")
    scores = pd.concat(
        findings.tables["answers"].pivot(index="stimulus", columns="answer", values="mean")
        for findings in listeners.values()
    )
    findings = _findings(scores.fillna(0), kinds.pop(), f"Across {len(listeners)} listeners")
    return replace(findings, methods="In the group each listener had the same weight.")


def _trials(events: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The answered trials that had one sound, and how many such had no answer."""
    if {"trial", "stimulus", "chosen"} <= set(events):
        trials = events.assign(sounds=events["trial_type"] == "sound").groupby(["run", "trial"])
        table = trials.agg({"stimulus": "first", "chosen": "last", "sounds": "sum"})
        single = table[table["sounds"] == 1]
        if len(answered := single.dropna()):
            return answered, len(single) - len(answered)
    raise NoResult("There is no trial with one sound and an answer.")


def _findings(scores: pd.DataFrame, rated: bool, opening: str) -> Findings:
    """`scores` has a column for each answer, and a row, named by stimulus, for each observation."""
    long = scores.rename_axis(index="stimulus", columns="answer").stack()
    table = long.groupby(["stimulus", "answer"]).agg(mean="mean", error="sem", n="size")
    table = table.reindex(sorted(set(scores.index), key=natural_order), level=0).reset_index()
    margin = table.pop("error") * special.stdtrit(table["n"] - 1, 0.975)
    if rated:
        table = table.assign(low=table["mean"] - margin, high=table["mean"] + margin)
        most, least = table.loc[table["mean"].idxmax()], table.loc[table["mean"].idxmin()]
        found = (
            f"mean ratings ran from {least['mean']:.2f} ({least['stimulus']}) "
            f"to {most['mean']:.2f} ({most['stimulus']})"
        )
    else:
        shares = scores.mean().sort_values(ascending=False).items()
        found = "the shares were " + listed(f"{100 * share:.0f} % {name}" for name, share in shares)
    return Findings(
        sentence=f"{opening}, {found}.",
        plots=[_plot(table, rated)],
        tables={"answers": table},
        values={"rated": rated, "answers": table.to_dict("records")},
    )


def _plot(table: pd.DataFrame, rated: bool) -> Plot:
    kind, names = shared_start(list(table["stimulus"].unique()))
    places = np.arange(len(names))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        if rated:
            axes.errorbar(places, table["mean"], table["high"] - table["mean"], fmt="o", color=BLUE)
        else:
            below, bars = np.zeros(len(names)), {}
            for answer, own in table.groupby("answer"):
                bars[answer] = axes.bar(places, 100 * own["mean"], bottom=below)
                below = below + 100 * own["mean"].to_numpy()
            figure.legend(
                [bar[0] for bar in bars.values()], list(bars), loc="outside upper center", ncols=5
            )
        name_places(axes, names, room=70)
        axes.set(xlabel=kind.capitalize(), ylabel="Mean rating" if rated else "Answers (%)")
        axes.grid(axis="y")

    caption = "Mean ratings with 95 % intervals." if rated else "The share of each answer."
    return Plot("answers", caption, draw)
