"""The figures of the `alpha_ccf` analysis."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_hooks.figures.style import BLUE, GREY, ORANGE, PALETTE
from analysis_hooks.findings import Plot


def preference_plot(stimuli: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        x, y = stimuli["scale_value"], stimuli["phi_max"]
        axes.plot(np.sort(x), np.polyval(np.polyfit(x, y, 1), np.sort(x)), color=GREY, lw=1)
        named = len(stimuli) <= len(PALETTE)
        points = [
            axes.errorbar(*point, fmt="o", color=None if named else BLUE)[0]
            for point in zip(x, y, stimuli["phi_max_standard_error"], strict=True)
        ]
        if named:
            figure.legend(points, stimuli["stimulus"], loc="outside upper center", ncols=3)
        axes.set(xlabel="Scale value of preference", ylabel="|φ|max")

    caption = "Mean |φ|max of all pairs of channels for each test sound, with its standard error."
    return Plot("preference", caption, draw)


def distance_plot(pairs: pd.DataFrame, most: str, least: str) -> Plot:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2)
        labels = {"phi_max": "Mean |φ|max", "tau_m_s": "Median τm (s)"}
        for axes, (column, label) in zip(panels, labels.items(), strict=True):
            for stimulus, colour, marker in ((most, BLUE, "o"), (least, ORANGE, "x")):
                rows = pairs[pairs["stimulus"] == stimulus]
                axes.plot(rows["distance_cm"], rows[column], marker, color=colour, ms=4, alpha=0.7)
            axes.set(xlabel="Distance between channels (cm)", ylabel=label)
            axes.locator_params(axis="x", nbins=5)
        names = [f"Most preferred: {most}", f"Least preferred: {least}"]
        figure.legend(panels[0].lines, names, loc="outside upper center", ncols=2)

    caption = "Every ordered pair of channels. At a positive lag τm the test channel is the later."
    return Plot("distance", caption, draw)
