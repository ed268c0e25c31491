"""Live updates, memory and whole commands: `python benchmarks/speed.py [SECONDS]`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from tcspc_hd import Acquisition, Settings
from tcspc_hd._acquisition import _analyst


def live(folder, seconds):
    def timed(*arguments):
        began = time.perf_counter()
        result = result_of(*arguments)
        updates.append(time.perf_counter() - began)
        return result

    updates, memory, result_of = [], [], _analyst.result_of
    _analyst.result_of = timed
    began, first = time.perf_counter(), None
    with Acquisition(folder / "long.h5", Settings(acquisition={"duration": seconds})) as run:
        for _ in run:
            first = first or time.perf_counter() - began
            memory.append(psutil.Process().memory_info().rss / 1e6)
    median, high, longest = 1e3 * np.percentile(updates, [50, 99, 100])
    print(f"{run.progress.shots:,} signal shots at {run.progress.rate:,.0f} a second")
    print(f"first update {updates[0]:.2f} s; first bounds {first:.1f} s after the start")
    print(
        f"{len(updates)} updates: median {median:.0f} ms, 99 % {high:.0f} ms, most {longest:.0f} ms"
    )
    print("memory by fifths of the run, MB:", [round(p.max()) for p in np.array_split(memory, 5)])
    print(f"file: {run.path.stat().st_size / 1e6 / seconds * 3600:.0f} MB an hour")


def commands(folder):
    for arguments in (["demo", "-o", "."], ["analyze", "demo.h5"], ["--help"]):
        began = time.perf_counter()
        command = [sys.executable, "-m", "tcspc_hd", *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        print(f"tcspc-hd {arguments[0]}: {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        commands(Path(scratch))
        live(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 300)
