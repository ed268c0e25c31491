"""Instrument control, acquisition and photon-number bounds for homodyne TCSPC."""

import pkgutil

from tcspc_hd._version import VERSION

# Python started inside a checkout finds this folder first, without the subpackages.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION
