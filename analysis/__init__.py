"""Arrays in, results out: no files, threads or instruments."""

from tcspc_hd.analysis._bounds import Bounds, photon_bounds
from tcspc_hd.analysis._channels._bounds import ChannelBounds, channel_bounds
from tcspc_hd.analysis._channels._detectors import Detector, HomodyneDetector, ThresholdDetector
from tcspc_hd.analysis._channels._sources import Laser, Source
from tcspc_hd.analysis._checks import Caution
from tcspc_hd.analysis._fitting._phasor import Phasor
from tcspc_hd.analysis._fitting._uncertainty import Estimate
from tcspc_hd.analysis._histograms import Histograms

__all__ = [
    "Bounds",
    "Caution",
    "ChannelBounds",
    "Detector",
    "Estimate",
    "Histograms",
    "HomodyneDetector",
    "Laser",
    "Phasor",
    "Source",
    "ThresholdDetector",
    "channel_bounds",
    "photon_bounds",
]
