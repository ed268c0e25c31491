"""Instrument control, acquisition and photon-number bounds for homodyne TCSPC."""

import pkgutil

import lazy_loader

from tcspc_hd._version import VERSION

# Python started inside a checkout finds this folder first, without the subpackages.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION

# The names in __init__.pyi are loaded on first use, so that `tcspc-hd --help` is quick.
__getattr__, _public_names, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*_public_names(), "__version__"]
