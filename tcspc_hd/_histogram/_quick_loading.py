"""Loading compiled loops from numba's cache without first loading its whole compiler.

That takes numba about half a second, as long as the loops take over a gigabyte. Ours need only its
memory manager. This leans on numba's internals, so other versions load in the ordinary way.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

_TESTED_VERSION = (0, 68)

F = TypeVar("F", bound=Callable[..., Any])


def loads_quickly(function: F) -> F:
    """For a function under `numba.njit(cache=True)`. Compiling it loads the compiler as ever."""
    if numba.version_info.short != _TESTED_VERSION or not is_jitted(function):
        return function
    from numba.core.runtime.nrt import rtsys

    cache = vars(function)["_cache"]

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load
    return function
