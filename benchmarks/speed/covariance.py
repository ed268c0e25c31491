"""What it costs to keep the covariance between the example's 110 time bins."""

import statistics
from dataclasses import replace

from link import acquiring, replayed
from timing import row

import tcspc_hd
from tcspc_hd._histogram._grid import with_covariance
from tcspc_hd._runfile import RunReader, RunWriter
from tcspc_hd.hdf5_schemas._schema import KINDS


def covariance_rate(folder):
    """Shots a second from the socket to the file, with and without it in turn."""
    rates = {False: [], True: []}
    with replayed(tcspc_hd.Settings(), folder) as settings:
        for is_kept in (False, True, True, False, False, True):
            chosen = settings.replace(acquisition={"keep_covariance": is_kept})
            rates[is_kept].append(acquiring(chosen, folder / "run.h5")[0])
    for is_kept, found in rates.items():
        row("with" if is_kept else "without", *(f"{rate:,.0f}" for rate in found))
    cost = 1 - statistics.median(rates[True]) / statistics.median(rates[False])
    print(f"It costs {cost:.0%} of the rate")


def covariance_size(folder):
    """The file of 10^6 shots at the bench's real pace, against the same slices without it."""
    tcspc_hd.acquire(folder / "with.h5", tcspc_hd.Settings(simulation={"paced": True}), shots=10**6)
    with RunReader(folder / "with.h5") as run:
        header = replace(run.header, grid=with_covariance(run.header.grid, is_kept=False))
        with RunWriter(folder / "without.h5", header) as writer:
            for piece in run.slices():
                tallies = {kind: replace(getattr(piece, kind), covariance=None) for kind in KINDS}
                writer.commit(replace(piece, **tallies))
            writer.finish("shots")
    kept, bare = ((folder / name).stat().st_size / 1e6 for name in ("with.h5", "without.h5"))
    row(f"with {kept:.2f} MB", f"without {bare:.2f} MB", f"{kept / bare:.2f} times")
