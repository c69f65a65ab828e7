"""CSP's spatial patterns, as a figure and as a table."""

import textwrap
from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_hooks.figures.plots import can_map, draw_scalp
from analysis_hooks.findings import Plot


def patterns_plot(
    patterns: Mapping[str, np.ndarray], sources: Sequence[str], info: mne.Info
) -> Plot:
    """A column for each band's patterns (source, channel), and a row for each source."""

    def draw(figure: Figure) -> None:
        grid = figure.subplots(len(sources), len(patterns), squeeze=False)
        for column, (band, maps) in zip(grid.T, patterns.items(), strict=True):
            for axes, values in zip(column, maps, strict=True):
                draw_scalp(axes, values / np.abs(values).max(), info)
                if not can_map(info):
                    axes.set(ylim=(-1, 1), yticks=[])
            column[0].set_title(band, loc="center", fontsize=10)
        for axes, source in zip(grid[:, 0], sources, strict=True):
            axes.set_ylabel(textwrap.fill(source, 14), fontsize=10)

    caption = (
        "CSP's spatial patterns: the source in each band that is strongest for each class, each on "
        "its own scale. They are fitted to all trials, and mean little unless the score is "
        "significant."
    )
    return Plot("patterns", caption, draw, (7.5, 0.4 + 2 * min(2.0, 7.5 / len(patterns))))


def pattern_table(
    patterns: Mapping[str, np.ndarray], sources: Sequence[str], info: mne.Info
) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [list(patterns), sources, info["ch_names"]], names=["band", "strongest_for", "channel"]
    )
    values = np.array(list(patterns.values()))
    weights = values / np.abs(values).max(axis=-1, keepdims=True)
    return pd.DataFrame({"weight": weights.ravel()}, index).reset_index()
