# The one list of public names. Editors read it, and so does __init__.py.

import typing

from . import errors as errors
from ._acquisition._headless import acquire as acquire
from ._acquisition._run import Acquisition as Acquisition
from ._acquisition._snapshots import Progress as Progress
from ._acquisition._snapshots import Snapshot as Snapshot
from ._channels._channel import channel as channel
from ._channels._qkd import qkd as qkd
from ._importing._convert import import_records as import_records
from ._offline._analyze import analyze as analyze
from ._offline._drift import drift as drift
from ._offline._fit import fit as fit
from ._offline._g2 import g2 as g2
from ._offline._modes import modes as modes
from ._offline._plan import plan as plan
from ._offline._rebin import rebin as rebin
from ._offline._report import report as report
from ._offline._tabulate import tabulate as tabulate
from ._results._bounds import Result as Result
from ._results._channel import Channel as Channel
from ._results._drift import Drift as Drift
from ._results._fit import Fit as Fit
from ._results._forecast import Forecast as Forecast
from ._results._g2 import G2 as G2
from ._results._modes import Modes as Modes
from ._results._pulse import Pulse as Pulse
from ._results._qkd import KeyRate as KeyRate
from ._runfile import recover as recover
from ._settings import Settings as Settings

# In a checkout these three lie beside this folder, so editors find them only by their full names.
if typing.TYPE_CHECKING:
    import tcspc_hd.analysis as _analysis
    import tcspc_hd.drivers as _drivers
    import tcspc_hd.hdf5_schemas as _hdf5_schemas

    analysis = _analysis
    drivers = _drivers
    hdf5_schemas = _hdf5_schemas
else:
    from . import analysis as analysis
    from . import drivers as drivers
    from . import hdf5_schemas as hdf5_schemas

__version__: str
