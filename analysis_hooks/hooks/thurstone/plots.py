"""Pictures of a scale, and of the choices behind it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis_hooks.figures.plots import name_places, shared_start
from analysis_hooks.figures.style import BLUE, DIVERGING, INK, PALE
from analysis_hooks.findings import Plot
from analysis_hooks.scaling.judgements import Judgements
from analysis_hooks.scaling.models import totals
from analysis_hooks.scaling.scale import Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def scale_plot(scale: Scale, listeners: pd.DataFrame | None) -> Plot:
    """`listeners` has each one's `subject`, `name` and `value`, to draw behind the group's."""
    items = scale.items
    places = np.arange(len(items))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        if listeners is not None:
            each = listeners.pivot(index="name", columns="subject", values="value")
            lines = axes.plot(places, each.reindex(items["name"]), color=PALE, lw=1.2, zorder=1)
            lines[0].set_label("Listeners")
        reach = [items["value"] - items["low"], items["high"] - items["value"]]
        axes.errorbar(places, items["value"], reach, fmt="o", color=BLUE, ms=8, label="Group")
        if listeners is not None:
            figure.legend(loc="outside upper right", ncols=2)
        kind, names = shared_start(list(items["name"]))
        name_places(axes, names, room=70)
        axes.set_xlabel(kind.capitalize())
        axes.set_xlim(-0.5, len(items) - 0.5)
        axes.grid(axis="y")
        unit = "log odds" if scale.model == "bradley-terry" else "z"
        axes.set_ylabel(f"Scale value ({unit})")

    return Plot("scale", "Scale values with 95 % intervals. Higher means chosen more often.", draw)


def choices_plot(judgements: Judgements) -> Plot:
    counts, size = totals(judgements.wins), len(judgements.items)
    percent = 100 * judgements.wins / np.where(counts > 0, counts, np.nan)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        image = axes.imshow(percent, cmap=DIVERGING, vmin=0, vmax=100, interpolation="none")
        for row, column in np.argwhere((counts > 0) & (size <= 12)):
            colour = "white" if abs(percent[row, column] - 50) > 32 else INK
            text = f"{percent[row, column]:.0f}"
            axes.text(column, row, text, ha="center", va="center", color=colour, size=9)
        names = shared_start(list(judgements.items))[1]
        name_places(axes, names, room=40)
        axes.set_yticks(range(size), names, size=min(11, 230 / size))
        axes.spines[:].set_visible(False)
        figure.colorbar(image, label="Row chosen over column (%)").outline.set_visible(False)

    return Plot("choices", "How often each stimulus was chosen over each other.", draw, (7.5, 4.6))
