"""The figures of the decoding hooks."""

import textwrap
from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_hooks.hook import Plot
from analysis_hooks.report.plots import draw_scalp, has_positions
from analysis_hooks.report.style import BLUE, DIVERGING, GREY, ORANGE, SKY


def patterns_plot(
    patterns: Mapping[str, np.ndarray], sources: Sequence[str], info: mne.Info
) -> Plot:
    """A column for each band's patterns (source, channel), and a row for each source."""

    def draw(figure: Figure) -> None:
        grid = figure.subplots(len(sources), len(patterns), squeeze=False)
        for column, (band, maps) in zip(grid.T, patterns.items(), strict=True):
            for axes, values in zip(column, maps, strict=True):
                draw_scalp(axes, values / np.abs(values).max(), info)
                if not has_positions(info):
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


def scales_plot(scales: pd.DataFrame) -> Plot:
    def draw(figure: Figure) -> None:
        answers, brain = figure.subplots(1, 2, sharey=True)
        rows = np.arange(len(scales))
        answers.plot(scales["thurstone"], rows, "o", color=ORANGE)
        answers.set_yticks(rows, [textwrap.fill(name, 28) for name in scales["stimulus"]])
        answers.set(title="From the choices", xlabel="Thurstone scale value")
        margin = 1.96 * scales["eeg_standard_error"].fillna(0)
        brain.errorbar(scales["eeg"], rows, xerr=margin, fmt="o", color=BLUE)
        brain.set(title="From brain activity", xlabel="Held-out scale value (SD)")
        for axes in (answers, brain):
            axes.grid(axis="y")
            axes.margins(y=0.08)

    caption = (
        "The listener's scale beside the mean value that the primary model gave each sound's "
        "held-out epochs, ± 1.96 standard errors."
    )
    return Plot("scales", caption, draw, (7.5, 1.2 + 0.3 * len(scales)))


def estimates_plot(estimates: pd.DataFrame, label: str) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        truth, means = estimates["target"], estimates.groupby("target")["predicted"].mean()
        ends = [truth.min(), truth.max()]
        axes.plot(ends, ends, ":", color=GREY, lw=1.5, label="Perfect")
        axes.plot(ends, [truth.mean()] * 2, color=ORANGE, label="Guessing the mean")
        axes.plot(truth, estimates["predicted"], ".", color=SKY, label="Trial")
        axes.plot(means.index, means, "o-", color=BLUE, ms=4, label="Mean prediction")
        axes.set(xlabel=f"True {label}", ylabel="Predicted")
        figure.legend(loc="outside upper center", ncols=4)

    return Plot("predictions", "The primary model's prediction for each held-out trial.", draw)


def heat_maps_plot(
    maps: Mapping[str, np.ndarray], channels: Sequence[str], band: str, unit: str
) -> Plot:
    columns = min(len(maps), 5)
    rows = -(-len(maps) // columns)
    limit = max(np.abs(matrix).max() for matrix in maps.values())
    ticks = range(0, len(channels), -(-len(channels) // 14))
    names = [channels[tick] for tick in ticks]

    def draw(figure: Figure) -> None:
        for place, (title, matrix) in enumerate(maps.items()):
            axes = figure.add_subplot(rows, columns, place + 1)
            image = axes.imshow(matrix, cmap=DIVERGING, vmin=-limit, vmax=limit)
            axes.set_title(title, loc="center", fontsize=10)
            axes.set_xticks(ticks, names, rotation=90, fontsize=6)
            axes.set_yticks(ticks, names if place % columns == 0 else [""] * len(names), fontsize=6)
            axes.tick_params(length=0)
        figure.colorbar(image, ax=figure.axes, label=f"({unit})²", shrink=0.7)

    caption = (
        f"Covariances at {band}, the band picked most often, interpolated along the geodesic "
        "between the means of the two nearest values that were played."
    )
    return Plot("covariances", caption, draw, (7.5, rows * min(3.5, 0.7 + 6.5 / columns)))
