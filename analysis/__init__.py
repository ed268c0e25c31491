"""Arrays in, results out: no files, threads or instruments."""

import lazy_loader

# The names in __init__.pyi are loaded on first use: reading a file needs none of the solvers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
