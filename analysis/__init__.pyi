# The one list of public names. Editors read it, and so does __init__.py.

from ._bounds._guarantee import Guarantee as Guarantee
from ._channels._bounds import ChannelBounds as ChannelBounds
from ._channels._bounds import channel_bounds as channel_bounds
from ._channels._detectors import Detector as Detector
from ._channels._detectors import HomodyneDetector as HomodyneDetector
from ._channels._detectors import ThresholdDetector as ThresholdDetector
from ._channels._sources import Laser as Laser
from ._channels._sources import Source as Source
from ._correlations._line_shape import LineShape as LineShape
from ._correlations._temporal_modes import TemporalMode as TemporalMode
from ._estimates._histograms import Histograms as Histograms
from ._fitting._phasor import Phasor as Phasor
from ._fitting._uncertainty import Estimate as Estimate
from ._intervals import Bounds as Bounds
from ._photon_bounds import photon_bounds as photon_bounds
from ._warning import Caution as Caution
