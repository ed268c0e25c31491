"""What all saved figures have in common."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._input._units import time_unit
from tcspc_hd._presentation._text import printable
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._arrays import Floats

# Those of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GUIDE: dict[str, Any] = {"color": "0.7", "linewidth": 0.6, "zorder": 0}
_COLUMNS_WIDTH = 7.2  # inches: two columns of a journal


def new_figure(height: float) -> Figure:
    return Figure(figsize=(_COLUMNS_WIDTH, height), layout="constrained")


def axis_unit(span: float) -> tuple[str, float]:
    """The name and size of a unit of time of which the axis spans at least two."""
    name, size = time_unit(span / 2)
    return name.replace("u", "µ"), size


def set_title(
    figure: Figure, sample: str, simulated: bool, details: str, cautions: Sequence[Caution] = ()
) -> None:
    title = printable(sample[:60])
    if simulated:
        title = f"Simulated - {title}" if title else "Simulated"
    codes = ", ".join(dict.fromkeys(caution.code for caution in cautions))
    lines = filter(None, [title, details, codes and f"Warnings: {codes}"])
    # Wrapping it itself, matplotlib would take a $ in a sample's name for mathematics.
    title = "\n".join(textwrap.fill(line, 85) for line in lines)
    figure.suptitle(title, fontsize=11, parse_math=False)


def add_legend(axes: Axes) -> None:
    """Above the axes, where it hides nothing."""
    legend = axes.legend(
        frameon=False, fontsize="small", ncols=3, loc="lower right", bbox_to_anchor=(1, 0.96)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def draw_points(axes: Axes, x: Floats, values: Floats, errors: Floats, colour: str) -> None:
    axes.errorbar(x, values, errors, fmt=".", color=colour, markersize=4, elinewidth=0.7)
