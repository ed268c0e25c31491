"""Arrays in, results out: no files, threads or instruments."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tcspc_hd.analysis._bounds import Bounds, photon_bounds
    from tcspc_hd.analysis._caution import Caution
    from tcspc_hd.analysis._channels._bounds import ChannelBounds, channel_bounds
    from tcspc_hd.analysis._channels._detectors import Detector, HomodyneDetector, ThresholdDetector
    from tcspc_hd.analysis._channels._sources import Laser, Source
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

# Names are loaded on first use: reading a file needs none of the solvers.
_HOMES = {
    "Bounds": "_bounds",
    "Caution": "_caution",
    "ChannelBounds": "_channels._bounds",
    "Detector": "_channels._detectors",
    "Estimate": "_fitting._uncertainty",
    "Histograms": "_histograms",
    "HomodyneDetector": "_channels._detectors",
    "Laser": "_channels._sources",
    "Phasor": "_fitting._phasor",
    "Source": "_channels._sources",
    "ThresholdDetector": "_channels._detectors",
    "channel_bounds": "_channels._bounds",
    "photon_bounds": "_bounds",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
