"""Commands and live updates on the simulated bench."""

import time

import numpy as np
import psutil
from timing import COMMAND, process, row

from tcspc_hd import Acquisition, Settings
from tcspc_hd._acquisition import _live_analysis

SECONDS = 60


def commands(folder):
    """Whole processes."""
    for text, repeats in {
        "demo -o .": 1,
        "analyze demo.h5": 3,
        "fit demo.h5": 3,
        "--help": 3,
    }.items():
        row(text, f"{process([*COMMAND, *text.split()], folder, repeats)[0]:.2f} s")


def live(folder):
    """A minute's run of the example, with the simulator in the same process."""

    def timed(*arguments, **options):
        began = time.perf_counter()
        result = result_of(*arguments, **options)
        updates.append(time.perf_counter() - began)
        return result

    updates, memory, result_of = [], [], _live_analysis.result_of
    _live_analysis.result_of = timed
    with Acquisition(folder / "run.h5", Settings(acquisition={"duration": SECONDS})) as run:
        memory = [psutil.Process().memory_info().rss / 1e6 for _ in run]
    _live_analysis.result_of = result_of
    median, high = 1e3 * np.percentile(updates, [50, 99])
    print(f"{run.progress.shots:,} signal shots at {run.progress.rate:,.0f} a second")
    print(f"{len(updates)} updates: median {median:.0f} ms, 99 % within {high:.0f} ms")
    print("Memory by fifths of the run, MB:", [round(p.max()) for p in np.array_split(memory, 5)])
