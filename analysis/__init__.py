"""Arrays in, results out: no files, threads or instruments."""

from tcspc_hd.analysis._bounds import Bounds, photon_bounds
from tcspc_hd.analysis._checks import Caution
from tcspc_hd.analysis._fitting._phasor import Phasor
from tcspc_hd.analysis._fitting._uncertainty import Estimate
from tcspc_hd.analysis._histograms import Histograms

__all__ = ["Bounds", "Caution", "Estimate", "Histograms", "Phasor", "photon_bounds"]
