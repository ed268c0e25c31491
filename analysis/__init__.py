"""Arrays in, results out: no files, threads or instruments."""

from tcspc_hd.analysis._bounds import Bounds, photon_bounds
from tcspc_hd.analysis._checks import Caution
from tcspc_hd.analysis._histograms import Histograms

__all__ = ["Bounds", "Caution", "Histograms", "photon_bounds"]
