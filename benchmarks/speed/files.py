"""Importing, and reading runs that are large."""

import sys

import numpy as np
from long_run import RepeatedRun
from timing import COMMAND, codes, process, row

import tcspc_hd
from tcspc_hd._runfile import describe

PLAIN_SCRIPT = """
import sys, numpy as np
records, per_bin = np.load("signal.npy", mmap_mode="r"), int(sys.argv[1])
bins, shift = records.shape[1] // per_bin, 8 * (records.itemsize - 1)
counts, offsets = np.zeros(bins * 256, np.int64), 256 * np.arange(bins) + 128
products = np.zeros((bins, bins))
for first in range(0, len(records), 1024):
    block = records[first : first + 1024]
    values = block[:, ::per_bin].astype(np.int32)
    for offset in range(1, per_bin):
        values += block[:, offset::per_bin]
    singles = values.astype(np.float32)
    products += singles.T @ singles
    values = (values >> shift) // per_bin if per_bin > 1 else values >> shift
    counts += np.bincount((values + offsets).ravel(), minlength=len(counts))
"""
BINS = 110


def importing(folder):
    """A 1 GB .npy of 110 time bins, from the file cache, as whole processes."""
    row("bits", "samples a bin", "ours", "memory", "bincount and matrix product")
    for dtype, per_bin in ((np.int8, 2), (np.int16, 2), (np.int16, 10)):
        size, length = np.dtype(dtype).itemsize, BINS * per_bin
        for name, shots, seed in (("signal", 10**9 // size // length, 0), ("vacuum", 10**4, 1)):
            np.save(folder / f"{name}.npy", codes(dtype, shots * length, seed).reshape(-1, length))
        options = "-o run.h5 --overwrite --vacuum vacuum.npy --sample-interval 1ns"
        options += f" --bin-width {per_bin}ns"
        ours, memory = process([*COMMAND, "import", "signal.npy", *options.split()], folder, 2)
        peer, _ = process([sys.executable, "-c", PLAIN_SCRIPT, str(per_bin)], folder, 2)
        row(8 * size, per_bin, f"{ours:.2f} s", f"{memory:.0f} MB", f"{peer:.2f} s")


def growth(folder):
    """Whole processes, with the usual job and with ten times the shots, bins or slices."""
    wide = tcspc_hd.Settings(digitiser={"record_length": "5.5 us"})
    (folder / "wide.toml").write_text(wide.to_toml(), encoding="utf-8")
    jobs = {"usual": "--shots 1M", "shots": "--shots 10M", "bins": "wide.toml --shots 1M"}
    row("job", "acquire", "memory", "analyze", "memory")
    for name, options in jobs.items():
        taking = process([*COMMAND, "acquire", *options.split(), "-o", f"{name}.h5"], folder, 1)
        reading = process([*COMMAND, "analyze", f"{name}.h5"], folder, 1)
        row(name, *(text for s, m in (taking, reading) for text in (f"{s:.1f} s", f"{m:.0f} MB")))
    longer = RepeatedRun(folder / "usual.h5", folder / "slices.h5")
    longer.extend(10 * describe(folder / "usual.h5")["slices"])
    longer.add_checkpoint()
    seconds, memory = process([*COMMAND, "analyze", "slices.h5"], folder, 1)
    row("slices", "", "", f"{seconds:.1f} s", f"{memory:.0f} MB")
