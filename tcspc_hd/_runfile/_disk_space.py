"""Stops short of a full disk, since a write that meets one can ruin an HDF5 file."""

import math
import shutil
from pathlib import Path

from tcspc_hd.errors import RunFileError

RESERVE_BYTES = 16 << 20


def require_space(path: Path, size: int, reserve: int = RESERVE_BYTES) -> None:
    """Raise RunFileError unless `size` more bytes beside `path` leave `reserve` free."""
    try:
        free = shutil.disk_usage(path.parent).free
    except OSError:  # a folder that was renamed, or cannot tell, is no reason to end a run
        return
    if free < size + reserve:
        raise RunFileError(
            f"Cannot write to {path}: only {free // 10**6} MB are left on its disk, and "
            f"{math.ceil((size + reserve) / 1e6)} MB are needed. Free some space, or use another "
            "disk."
        )
