"""Thresholds over frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis_hooks.figures.style import BLUE, PALE, PALETTE, RED
from analysis_hooks.findings import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EARS = {"right": (RED, "o"), "left": (BLUE, "x")}  # as audiologists draw them


def audiogram_plot(
    table: pd.DataFrame, listeners: pd.DataFrame | None, label: str, *, log: bool, caption: str
) -> Plot:
    """`table` has `frequency` and the options that part the lines, such as `ear`, before `track`.

    After it come `threshold`, `unit` and perhaps `low` and `high`. `listeners` adds `subject`.
    """
    others = [
        name for name in table.columns[: table.columns.get_loc("track")] if name != "frequency"
    ]

    def lines(rows: pd.DataFrame) -> pd.Series:
        return pd.Series([", ".join(map(str, row)) for row in rows[others].to_numpy()], rows.index)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        if listeners is not None:
            for _, own in listeners.sort_values("frequency").groupby(["subject", lines(listeners)]):
                axes.plot(own["frequency"], own["threshold"], color=PALE, lw=1.2)
        for number, (name, own) in enumerate(table.sort_values("frequency").groupby(lines(table))):
            colour, marker = _EARS.get(str(name), (PALETTE[number % len(PALETTE)], "o"))
            style: dict[str, Any] = {"marker": marker, "ms": 9, "mew": 2, "mfc": "white"}
            axes.plot(own["frequency"], own["threshold"], color=colour, label=name, **style)
            if "low" in own:
                axes.vlines(own["frequency"], own["low"], own["high"], color=colour, lw=1.2)
        if others:
            figure.legend(loc="outside upper right", ncols=4, title=", ".join(others))
        log_axis(axes, "x", table["frequency"], most=11)
        if log:
            log_axis(axes, "y")
        if table["unit"].iloc[0] == "dB HL":
            axes.invert_yaxis()
        axes.set(xlabel="Frequency (Hz)", ylabel=label)
        axes.grid()

    return Plot("audiogram", caption, draw)


def log_axis(axes: Axes, side: str, values: pd.Series | None = None, *, most: int = 8) -> None:
    """Ticks are at `values`, as far as they have room, or else at 1, 2 and 5."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if values is None:
        steps = (1, 2, 5) if high > 10 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
        values = pd.Series(np.outer(10.0 ** np.arange(-9, 9), steps).ravel())
        values = values[values.between(low, high)]
    ticks: list[float] = []
    for value in np.unique(values):
        if not ticks or np.log(value / ticks[-1]) >= np.log(high / low) / (most + 1):
            ticks.append(value)
    ticks = ticks if len(ticks) > 1 else [low, high]
    axis.set_ticks(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
    axis.set_ticks([], minor=True)
