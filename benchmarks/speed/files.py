"""Importing, and reading runs that are large."""

import sys
from dataclasses import replace

import numpy as np
from timing import COMMAND, codes, process, row

import tcspc_hd
from tcspc_hd._runfile import RunReader, RunWriter, describe

BINCOUNT = """
import sys, numpy as np
records, per_bin = np.load("signal.npy", mmap_mode="r"), int(sys.argv[1])
bins, shift = records.shape[1] // per_bin, 8 * (records.itemsize - 1)
counts, offsets = np.zeros(bins * 256, np.int64), 256 * np.arange(bins) + 128
for first in range(0, len(records), 256):
    block = records[first : first + 256]
    values = block[:, ::per_bin].astype(np.int32)
    for offset in range(1, per_bin):
        values += block[:, offset::per_bin]
    values = (values >> shift) // per_bin if per_bin > 1 else values >> shift
    counts += np.bincount((values + offsets).ravel(), minlength=len(counts))
"""


def importing(folder):
    """A 1 GB .npy of 1,000 samples a shot, from the file cache, as whole processes."""
    row("bits", "samples a bin", "ours", "memory", "numpy.bincount script")
    for dtype in (np.int8, np.int16):
        size = np.dtype(dtype).itemsize
        np.save(folder / "signal.npy", codes(dtype, 10**9 // size).reshape(-1, 1000))
        np.save(folder / "vacuum.npy", codes(dtype, 10**7, seed=1).reshape(-1, 1000))
        for per_bin in (1, 2, 10):
            options = "-o run.h5 --overwrite --vacuum vacuum.npy --sample-interval 1ns"
            options += f" --bin-width {per_bin}ns"
            seconds, memory = process([*COMMAND, "import", "signal.npy", *options.split()], folder)
            peer, _ = process([sys.executable, "-c", BINCOUNT, str(per_bin)], folder, 2)
            row(8 * size, per_bin, f"{seconds:.2f} s", f"{memory:.0f} MB", f"{peer:.2f} s")


def lengthened(source, path, count):
    """A run of `count` slices, made of the last ones of `source`."""
    with RunReader(source) as run:
        header, pieces = run.header, [piece for piece in run.slices() if piece.closes_cycle][-9:-1]
    with RunWriter(path, header, overwrite=True) as writer:
        for index in range(count):
            writer.commit(replace(pieces[index % len(pieces)], start=index, end=index + 1))
        writer.finish("shots")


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
    lengthened(
        folder / "usual.h5", folder / "slices.h5", 10 * describe(folder / "usual.h5")["slices"]
    )
    seconds, memory = process([*COMMAND, "analyze", "slices.h5"], folder, 1)
    row("slices", "", "", f"{seconds:.1f} s", f"{memory:.0f} MB")


def long_file(folder):
    """The file of eight hours on the default bench, with the slices that its real pace gives."""
    settings = tcspc_hd.Settings(simulation={"paced": True})
    tcspc_hd.acquire(folder / "short.h5", settings, duration="50 s")
    with RunReader(folder / "short.h5") as run:
        starts = [piece.start for piece in run.slices() if piece.start > 25]
    count = round(8 * 3600 / np.diff(starts).mean())
    lengthened(folder / "short.h5", folder / "long.h5", count)
    print(f"{count:,} slices, {(folder / 'long.h5').stat().st_size / 1e6:.0f} MB")
    for name in ("info", "analyze"):
        seconds, memory = process([*COMMAND, name, "long.h5"], folder, 1)
        row(name, f"{seconds:.1f} s", f"{memory:.0f} MB")
