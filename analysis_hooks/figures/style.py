"""One look for every figure."""

from __future__ import annotations

import io
import threading
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis_hooks.findings import Plot

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY, PALE = "#1f2933", "#7b8794", "#cbd2d9"
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"

_STYLE: dict[Any, Any] = {
    "font.size": 11,
    "axes.titlesize": 11.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "text.color": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": "#e9ecef",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 2,
    "text.parse_math": False,  # a stimulus may be called "$5 or $6"
    "svg.fonttype": "none",  # text stays text: editable, and in any script
    "svg.hashsalt": "tonebooth",  # the same figure gives the same file
}
_DRAWING = threading.Lock()  # the style is global, and Dask's workers have threads


def render(plot: Plot) -> bytes:
    """The plot as the contents of an SVG file."""
    import matplotlib
    from cycler import cycler
    from matplotlib.figure import Figure

    image = io.BytesIO()
    style: Any = _STYLE | {"axes.prop_cycle": cycler(color=PALETTE)}
    with _DRAWING, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw them
        figure = Figure(figsize=plot.size_in, layout="constrained")
        plot.draw(figure)
        if engine := figure.get_layout_engine():  # `savefig` would draw it all twice for this
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(image, format="svg", dpi=130, metadata={"Date": None})
    return image.getvalue()
