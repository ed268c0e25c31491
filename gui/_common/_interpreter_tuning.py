"""Keeping the interpreter from stalling the window."""

import gc
import sys
from functools import cache
from typing import Literal


def keep_responsive() -> None:
    spare_libraries_loaded_by("start")
    sys.setswitchinterval(0.001)  # painting gives up the interpreter, and waits for it, very often


@cache
def spare_libraries_loaded_by(stage: Literal["start", "first run"]) -> None:
    """Or each full collection would walk them. Only once a stage, as frozen garbage stays."""
    gc.freeze()
