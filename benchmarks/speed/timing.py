"""Timing a function, or a whole process."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

COMMAND = [sys.executable, "-m", "tcspc_hd"]


def quickest(function, repeats=3):
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def process(arguments, folder, repeats=3):
    """The least seconds, and the most resident megabytes, of some runs."""
    most = 0

    def run():
        nonlocal most
        child = psutil.Popen(
            arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while child.poll() is None:
            with suppress(psutil.Error):
                most = max(most, child.memory_info().rss)
            time.sleep(0.01)
        assert child.returncode == 0, arguments

    return quickest(run, repeats), most / 1e6


def codes(dtype, count, seed=0):
    """Vacuum from an 8-bit converter, at 16 codes a sigma, in the top bits of the type."""
    noise = np.random.default_rng(seed).normal(0, 16, 2**22 + 17).round().clip(-127, 126)
    return np.resize((noise * step_of(dtype)).astype(dtype), count)


def step_of(dtype):
    return 256 ** (np.dtype(dtype).itemsize - 1)


def row(*cells):
    print(*cells, sep=" | ", flush=True)
