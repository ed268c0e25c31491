"""Reading the file of a long run, which is made in seconds by repeating a few slices.

Their noise repeats too, so no model fits the run. That is the worst case for any fit.
"""

import itertools

import h5py
import numpy as np
from timing import COMMAND, process, quickest, row

import tcspc_hd
from tcspc_hd._runfile import RunReader, RunWriter
from tcspc_hd._runs._checkpoints import CheckpointKeeper
from tcspc_hd._runs._run_data import empty_ledger
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd.hdf5_schemas._schema import DATASETS

EIGHT_HOURS = 22_500  # slices; at its real pace, the default bench commits one every 1.28 s
BETWEEN_CHECKPOINTS = 750  # about as many slices as their share of the file puts between two


class RepeatedRun:
    """The last few slices of `source` over and over, copied as they are stored."""

    def __init__(self, source, path):
        with RunReader(source) as run:
            header, self.pieces = run.header, [p for p in run.slices() if p.closes_cycle][-9:-1]
        with RunWriter(path, header, overwrite=True) as writer:
            for piece in self.pieces:
                writer.commit(piece)
            writer.finish("stopped")
        self.path, self.slices = path, len(self.pieces)
        self.ledger, self.added = empty_ledger(header), 0

    def extend(self, slices):
        period = len(self.pieces)
        with h5py.File(self.path, "r+") as file:
            entry = file["entry"]
            for name, spec in DATASETS.items():
                if "slice" in spec.dimensions and name in entry:
                    repeat_rows(entry[name], period, range(self.slices, slices))
            repeats = np.bincount(np.arange(slices) % period)
            entry["plot/counts"][:] = np.tensordot(repeats, entry["signal/counts"][:period], 1)
            entry["slices/committed"].id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.array(slices))
        self.slices = slices

    def add_checkpoint(self):
        for piece in itertools.islice(itertools.cycle(self.pieces), self.added, self.slices):
            self.ledger = self.ledger.add(piece)
        self.added = self.slices
        with RunWriter.reopen(self.path) as writer:
            CheckpointKeeper(writer).at_end(self.ledger)
            writer.finish("stopped")


def repeat_rows(dataset, period, new_rows):
    if dataset.ndim == 1:
        dataset.resize(new_rows.stop, axis=0)
        dataset[:] = np.resize(dataset[:period], new_rows.stop)
        return
    stored = [[] for _ in range(period)]
    for chunk in dataset.iter_chunks(tuple(slice(0, n) for n in (period, *dataset.shape[1:]))):
        corner = tuple(int(each.start) for each in chunk)
        if dataset.id.get_chunk_info_by_coord(corner).size:
            stored[corner[0]].append((corner[1:], dataset.id.read_direct_chunk(corner)[1]))
    dataset.resize(new_rows.stop, axis=0)
    for index in new_rows:
        for corner, content in stored[index % period]:
            dataset.id.write_direct_chunk((index, *corner), content)


def long_file(folder):
    """The file of eight hours on the default bench, as whole processes."""
    tcspc_hd.acquire(folder / "short.h5", shots=500_000)
    run = RepeatedRun(folder / "short.h5", folder / "long.h5")

    def time_command(name, title):
        seconds, memory = process([*COMMAND, name, "long.h5"], folder, 2)
        row(title, f"{seconds:.1f} s", f"{memory:.0f} MB")

    run.extend(EIGHT_HOURS - BETWEEN_CHECKPOINTS)
    run.add_checkpoint()
    run.extend(EIGHT_HOURS)
    time_command("analyze", "analyze, if killed just before a checkpoint")
    run.add_checkpoint()
    time_command("analyze", "analyze")
    time_command("info", "info")
    row("of analyze, reading the file", f"{quickest(lambda: SavedRun(run.path)):.2f} s")
    print(f"{run.slices:,} slices, {run.path.stat().st_size / 1e6:.0f} MB with two checkpoints")
