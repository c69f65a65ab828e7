"""Thresholds from staircase tracks, for a listener and for a group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from analysis_hooks.dataset import Listener, is_true
from analysis_hooks.figures.plots import name_places
from analysis_hooks.figures.style import BLUE, GREY, ORANGE, PALE
from analysis_hooks.figures.wording import listed
from analysis_hooks.findings import Findings, NoResult, Plot
from protocols.units import spell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STUCK_TRIALS = 4


def reversals(values: np.ndarray) -> np.ndarray:
    """The indices of the trials after which the track moved the other way."""
    steps = np.diff(values)
    moves = np.flatnonzero(steps)
    return moves[1:][np.sign(steps[moves[1:]]) != np.sign(steps[moves[:-1]])]


def listener_findings(listener: Listener, skip: int, mean: str) -> Findings:
    tracks, unit = _tracks(listener), _unit(listener)
    rows, notes = [], []
    for name, trials in tracks.items():
        values = trials["tracked"].to_numpy(dtype=float)
        turns = reversals(values)[skip:]
        turns = turns[len(turns) % 2 :]
        trials["used"] = np.isin(np.arange(len(trials)), turns)
        if end := _stuck_at(trials):
            notes.append(
                f"{name}: the track stuck at its {end} value; the threshold may be beyond."
            )
        if len(turns) < 2:
            notes.append(f"{name}: too few reversals ({len(reversals(values))}) for a threshold.")
            continue
        centre, spread = _average(values[turns], mean)[0], values[turns].std(ddof=1)
        rows.append({"track": name, "threshold": centre, "sd": spread, "reversals": len(turns)})
    if not rows:
        raise NoResult(" ".join(notes))
    table = pd.DataFrame(rows).assign(unit=unit)
    return Findings(
        sentence=_sentence("The", table, unit),
        plots=[_tracks_plot(tracks, table, unit)],
        tables={"thresholds": table},
        values={"thresholds": table.to_dict("records")},
        notes=notes,
        methods=f"Each threshold is the {mean} mean of the last even number of its staircase's "
        f"reversals, after leaving out the first {skip}.",
    )


def group_findings(listeners: Mapping[str, Findings], mean: str) -> Findings:
    each = pd.concat(own.tables["thresholds"].assign(subject=s) for s, own in listeners.items())
    unit = each["unit"].iloc[0]
    if each["unit"].nunique() > 1:
        raise NoResult(f"The listeners' units differ: {listed(each['unit'].unique())}.")
    rows = [
        (name, *_average(own["threshold"].to_numpy(), mean), len(own), unit)
        for name, own in each.groupby("track", sort=False)
    ]
    table = pd.DataFrame(rows, columns=["track", "threshold", "low", "high", "listeners", "unit"])

    def draw(figure: Figure) -> None:
        axes, places = figure.subplots(), np.arange(len(table))
        points = each.pivot(index="track", columns="subject", values="threshold")
        axes.plot(places + 0.06, points.reindex(table["track"]), "o", color=PALE, ms=6)
        reach = [table["threshold"] - table["low"], table["high"] - table["threshold"]]
        axes.errorbar(places, table["threshold"], reach, fmt="o", color=BLUE, ms=8)
        name_places(axes, list(table["track"]), room=70)
        axes.set(xlim=(-0.5, len(table) - 0.5), ylabel="Threshold" + f" ({unit})" * bool(unit))
        axes.grid(axis="y")

    return Findings(
        sentence=_sentence(f"Across {len(listeners)} listeners, the mean", table, unit),
        plots=[Plot("thresholds", "Means with 95 % intervals; each listener in grey.", draw)],
        tables={"thresholds": table, "listeners": each},
        values={"thresholds": table.to_dict("records")},
        methods=f"Group thresholds are {mean} means over listeners, with t intervals.",
    )


def _tracks(listener: Listener) -> dict[str, pd.DataFrame]:
    """Each track's trials in order."""
    events = listener.events
    if (
        not {"tracked", "track", "trial", "correct"} <= set(events)
        or events["tracked"].isna().all()
    ):
        raise NoResult("There are no staircase trials: events lack the columns tracked and track.")
    events = events.assign(correct=is_true(events["correct"]), track=events["track"].fillna("All"))
    summary = {"tracked": "first", "track": "first", "correct": "any"}
    trials = (
        events.groupby(["session", "run", "trial"], sort=False).agg(summary).dropna().reset_index()
    )
    if trials["session"].nunique() > 1:
        trials["track"] += ", ses-" + trials["session"]
    return {str(name): own.copy() for name, own in trials.groupby("track")}


def _unit(listener: Listener) -> str:
    """That of `tracked`, or of the stimulus parameter that it repeats."""
    events = listener.events.select_dtypes("number")
    matches = events.eq(events["tracked"], axis=0).groupby(events["trial"]).any().mean()
    return next(filter(None, map(listener.unit, matches.index[matches > 0.9])), "")


def _stuck_at(trials: pd.DataFrame) -> str | None:
    """The end of its range that a track tried to pass, again and again."""
    values, correct = trials["tracked"], trials["correct"]
    stayed = values == values.shift(-1)
    if (stayed & ~correct & (values == values.max())).sum() >= _STUCK_TRIALS:
        return "easiest"
    at_floor = (correct & (values == values.min())).rolling(2 * _STUCK_TRIALS).sum()
    return "hardest" if at_floor.max() >= 2 * _STUCK_TRIALS else None


def _average(values: np.ndarray, mean: str) -> np.ndarray:
    """The mean, and the ends of its 95 % interval."""
    if mean == "geometric":
        if (values <= 0).any():
            raise NoResult("A geometric mean needs values above zero. Use the arithmetic mean.")
        return np.exp(_average(np.log(values), "arithmetic"))
    margin = special.stdtrit(len(values) - 1, 0.975) * pd.Series(values).sem()
    return np.array([0, -margin, margin]) + values.mean()


def _sentence(opening: str, table: pd.DataFrame, unit: str) -> str:
    values = [spell(float(f"{value:.3g}"), unit) for value in table["threshold"]]
    if len(values) == 1:
        return f"{opening} threshold was {values[0]}."
    named = (f"{value} ({track})" for value, track in zip(values, table["track"], strict=True))
    return f"{opening} thresholds were {listed(named)}."


def _tracks_plot(tracks: Mapping[str, pd.DataFrame], table: pd.DataFrame, unit: str) -> Plot:
    columns = min(len(tracks), 2 if len(tracks) <= 4 else 3)
    rows = -(-len(tracks) // columns)
    thresholds = dict(zip(table["track"], table["threshold"], strict=True))

    def draw(figure: Figure) -> None:
        first: Any = None
        for place, (name, trials) in enumerate(tracks.items(), start=1):
            axes = figure.add_subplot(rows, columns, place, sharey=first, title=name)
            first = first or axes
            numbers, values = np.arange(1, len(trials) + 1), trials["tracked"]
            axes.plot(numbers, values, color=GREY, lw=1)
            faces = np.where(trials["correct"], BLUE, "white")
            axes.scatter(numbers, values, s=18, c=faces, edgecolors=BLUE, zorder=3)
            used = trials["used"].to_numpy()
            axes.plot(numbers[used], values[used], "o", ms=9, mfc="none", mec=ORANGE, mew=1.5)
            if name in thresholds:
                axes.axhline(thresholds[name], color=ORANGE, lw=1.5)
        figure.supxlabel("Trial of the track", size=11)
        figure.supylabel("Value" + f" ({unit})" * bool(unit), size=11)

    caption = "Right answers are filled. Rings mark the reversals used, and the line their mean."
    return Plot("tracks", caption, draw, (7.5, 1.2 + 2.2 * rows))
