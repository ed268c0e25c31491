"""`g2`: photon statistics against time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tcspc_hd._exports import Exportable, Table, listed_warnings, marked
from tcspc_hd._offline._selection import AnyPath, Runs, Slices, shots_of
from tcspc_hd._offline._window import Window, parse_window
from tcspc_hd._one_core import one_core
from tcspc_hd._result import Result
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bunching import bright_bins, bunching
from tcspc_hd.analysis._fitting._procedure import bins_before
from tcspc_hd.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class G2(Exportable):
    """g2(0), with one standard error: an estimate, not a bound. NaN where the light is too dim."""

    value: float
    """Over the window: the mean of its bins' g2, weighted by their squared light."""
    error: float
    window: tuple[float, float]
    time: Floats
    """Start of each bin, in seconds."""
    bin_width: float | None
    values: Floats
    errors: Floats
    warnings: tuple[Caution, ...]
    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "g2"

    def __repr__(self) -> str:
        return f"<G2 of {self.value:.3g} +/- {self.error:.2g}>"

    def _document(self) -> dict[str, Any]:
        return {
            **self._provenance,
            **listed_warnings(self.warnings),
            "g2": self.value,
            "g2_error": self.error,
            "window_s": self.window,
            "bin_width_s": self.bin_width,
            "time_s": self.time,
            "by_bin": {"estimate": self.values, "error": self.errors},
        }

    def _table(self) -> Table:
        columns: Table = {
            "time_s": self.time,
            "g2": self.values,
            "g2_error": self.errors,
        }
        return marked(columns, self.simulated)

    def _draw(self) -> "Figure":
        from tcspc_hd._figures._series import draw_g2

        return draw_g2(self)


def g2(
    source: Runs | Result,
    *,
    window: Window | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> G2:
    """<n (n - 1)> / <n>^2 in each time bin, and over a window: by default, the brightest stretch.

    It is 1 for coherent light, 2 for thermal light and 0 for a single emitter, whatever the loss.
    `source` is a run file, a list of them to merge, or a `Result`. `window` is (start, end), or
    text such as "50ns:150ns". `slices` and `vacuum` are as for `analyze`.
    """
    shots = shots_of(source, slices=slices, vacuum=vacuum)
    time, width = shots.header.time, shots.header.bin_width or 0.0
    start, bins = float(time[0]), len(time)
    if window is not None and not width:
        raise InputError("This run has no time axis; leave out the window.")
    begin, end = parse_window(window, (start, start + bins * width))
    with one_core():
        chosen = bright_bins(shots.intensity)
        if window is not None:
            first = 0 if begin is None else bins_before(begin, start, width, bins)
            chosen = slice(first, bins if end is None else bins_before(end, start, width, bins))
        if chosen.start >= chosen.stop:
            raise InputError(f"The window {window!r} holds the middle of no time bin. Widen it.")
        found = bunching(shots.intensity, chosen)
    return G2(
        value=found.window_value,
        error=found.window_error,
        window=(start + chosen.start * width, start + chosen.stop * width),
        time=time,
        bin_width=shots.header.bin_width,
        values=found.values,
        errors=found.errors,
        warnings=(*found.warnings, *shots.bench_warnings),
        sample=shots.sample,
        simulated=shots.simulated,
        _provenance=shots.provenance() | {"settings": {"window_s": (begin, end)}},
    )
