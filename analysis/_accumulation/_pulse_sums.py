"""What is kept of the pulse's quadrature: a shot's time bins, added with the weights of a mode."""

from dataclasses import dataclass

from tcspc_hd.analysis._accumulation._sums import Sums
from tcspc_hd.analysis._arrays import Ints


@dataclass(frozen=True, eq=False)
class PulseSums(Sums):
    """Over the shots that count for the pulse. One that clipped is in no cell, and adds 0."""

    counts: Ints
    """(cells,)."""
    sum: float
    sum_squares: float
    sum_fourth_powers: float
