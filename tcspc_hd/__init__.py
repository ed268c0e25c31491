"""Instrument control, acquisition and photon-number bounds for homodyne TCSPC."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from tcspc_hd._version import VERSION

if TYPE_CHECKING:
    from tcspc_hd import analysis, drivers, errors, hdf5_schemas
    from tcspc_hd._acquisition._headless import acquire
    from tcspc_hd._acquisition._run import Acquisition
    from tcspc_hd._acquisition._snapshots import Progress, Snapshot
    from tcspc_hd._channels._channel import Channel, channel
    from tcspc_hd._channels._qkd import KeyRate, qkd
    from tcspc_hd._importing._convert import import_records
    from tcspc_hd._offline._analyze import analyze
    from tcspc_hd._offline._drift import Drift, drift
    from tcspc_hd._offline._fit import Fit, fit
    from tcspc_hd._offline._g2 import G2, g2
    from tcspc_hd._offline._rebin import rebin
    from tcspc_hd._offline._report import report
    from tcspc_hd._offline._table import tabulate
    from tcspc_hd._planning import Forecast, plan
    from tcspc_hd._result import Result
    from tcspc_hd._runfile import recover
    from tcspc_hd._settings import Settings

# Python started inside a checkout finds this folder first, without the subpackages.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION
__all__ = [
    "G2",
    "Acquisition",
    "Channel",
    "Drift",
    "Fit",
    "Forecast",
    "KeyRate",
    "Progress",
    "Result",
    "Settings",
    "Snapshot",
    "acquire",
    "analysis",
    "analyze",
    "channel",
    "drift",
    "drivers",
    "errors",
    "fit",
    "g2",
    "hdf5_schemas",
    "import_records",
    "plan",
    "qkd",
    "rebin",
    "recover",
    "report",
    "tabulate",
]

# Names are loaded on first use, so that `tcspc-hd --help` does not wait for the numerics.
_HOMES = {
    "Acquisition": "_acquisition._run",
    "Channel": "_channels._channel",
    "Drift": "_offline._drift",
    "Fit": "_offline._fit",
    "Forecast": "_planning",
    "G2": "_offline._g2",
    "KeyRate": "_channels._qkd",
    "Progress": "_acquisition._snapshots",
    "Result": "_result",
    "Settings": "_settings",
    "Snapshot": "_acquisition._snapshots",
    "acquire": "_acquisition._headless",
    "analyze": "_offline._analyze",
    "channel": "_channels._channel",
    "drift": "_offline._drift",
    "fit": "_offline._fit",
    "g2": "_offline._g2",
    "import_records": "_importing._convert",
    "plan": "_planning",
    "qkd": "_channels._qkd",
    "rebin": "_offline._rebin",
    "recover": "_runfile",
    "report": "_offline._report",
    "tabulate": "_offline._table",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in __all__:
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
