"""Kill run-file writers at random moments: `python benchmarks/kills.py [KILLS]`.

Each file is killed five times over, while it is created, written, finished, recovered or reopened.
Stops with an error at the first file that has lost anything or counts anything half written.
"""

import importlib.util
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import astuple
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

# Run files need only the tallies of this package; its solvers take most of a writer's start-up.
if __name__ == "__main__":
    analysis = importlib.util.find_spec("tcspc_hd.analysis")
    sys.modules[analysis.name] = importlib.util.module_from_spec(analysis)

from tcspc_hd._runfile import RunHeader, RunReader, RunWriter, describe, recover
from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._tally import Grid, Slice, Tally
from tcspc_hd.hdf5_schemas import validate

BINS, CELLS, SAMPLES = 6, 150, 4000
KILLS_PER_FILE, SLICES_PER_SITTING = 5, 40
HEADER = RunHeader(
    sample="",
    notes="",
    started=datetime.now(UTC),
    software_version="",
    settings={},
    instruments={},
    simulated=True,
    time=np.arange(BINS) * 5e-9,
    bin_width=5e-9,
    grid=Grid(
        np.ones(1), np.zeros(BINS), np.r_[-np.inf, np.arange(CELLS - 1), np.inf], 1.0, 9.0, 1
    ),
    sample_unit="code",
    volts_per_unit=None,
    volts_at_zero=None,
    vacuum_source="shutter",
    vacuum_bins=BINS,
    vacuum_variance=None,
    planned_shots=None,
    fixed_shots=False,
    truth=None,
)


def slice_number(index):
    rng = np.random.default_rng(index)
    counts = rng.multinomial(20, np.full(CELLS, 1 / CELLS), BINS)
    covariance = CovarianceSums(20, rng.random(BINS), rng.random(BINS * (BINS + 1) // 2))
    tally = Tally(20, counts, np.zeros(BINS, int), *rng.random((3, BINS)), 1.0, 2.0, covariance)
    empty = Tally.empty(BINS, CELLS)
    return Slice(index, index + 1, tally, tally if index % 2 else empty, empty, True)


def records_number(index):
    return np.random.default_rng(index).integers(-99, 99, (5, SAMPLES), np.int8)


def checkpoint_number(index):
    """The file takes any bytes for one."""
    return index.to_bytes(4, "little") * 25_000


def write_until_killed(path, recovers_first):
    """Prints what it is about to do, and how many slices it has committed."""
    count = describe(path)["slices"] if path.exists() else 0

    def announce(activity):
        sys.stdout.write(f"{activity} {count}\n")
        sys.stdout.flush()

    if recovers_first and path.exists():
        announce("recover")
        recover(path)
    while True:
        if path.exists():
            announce("reopen")
            writer = RunWriter.reopen(path)
        else:
            announce("create")
            writer = RunWriter(path, HEADER, raw=(SAMPLES, np.dtype(np.int8)))
        announce("write")
        for _ in range(SLICES_PER_SITTING):
            writer.append_raw("signal", records_number(count))
            writer.commit(slice_number(count), missed_shots=count)
            count += 1
            announce("write")
            writer.log(count, "note", str(count))
            if count % 10 == 0:
                writer.append_checkpoint(checkpoint_number(count))
        announce("finish")
        writer.finish("stopped")


def kill_a_writer(path, rng, longest_wait):
    """What it was doing, and how many of its commits had returned."""
    command = [sys.executable, __file__, path, rng.choice(["recover", "reopen"])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        first = process.stdout.readline()
        time.sleep(rng.uniform(0, longest_wait))
        assert process.poll() is None, "the writer failed by itself"
        process.kill()
        activity, count = [first, *process.stdout][-1].split()
    return activity, int(count)


def check_contents(path, reported):
    assert validate(path) == []
    with RunReader(path) as run:
        count = run.slice_count
        assert count in (reported, reported + 1)
        for index, piece, records in zip(
            range(count), run.slices(), run.raw("signal"), strict=True
        ):
            np.testing.assert_equal(astuple(piece), astuple(slice_number(index)))
            assert np.array_equal(records, records_number(index))
        assert run.missed_shots == sum(range(count))
        assert all(event.text == f"{event.time:.0f}" for event in run.events)
        for content in run.checkpoints():
            index = int.from_bytes(content[:4], "little")
            assert index <= count
            assert content == checkpoint_number(index)
        return count, run.events


def check(path, reported):
    assert not describe(path)["being_written"]
    count, events = check_contents(path, reported)
    # On a copy, so that the next writer meets the file as the kill left it.
    copy = shutil.copy(path, path.with_name("copy.h5"))
    recover(copy)
    assert check_contents(copy, count) == (count, events)
    with h5py.File(copy) as file:
        entry = file["entry"]
        assert entry["ending"][()] in (b"failed", b"stopped")
        assert len(entry["signal/counts"]) == len(entry["slices/start"]) == count
        assert (len(entry["signal/raw"]), len(entry["events/text"])) == (5 * count, len(events))


def campaign(kills):
    rng, activities, checked, began = random.Random(0), Counter(), 0, time.perf_counter()
    for first in range(0, kills, KILLS_PER_FILE):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "run.h5")
            for _ in range(min(KILLS_PER_FILE, kills - first)):
                activity, reported = kill_a_writer(path, rng, rng.choice([0.2, 0.8, 2.0]))
                activities[activity] += 1
                if path.exists() or activity != "create":
                    check(path, reported)
                    checked += reported
    print(f"{kills} kills in {time.perf_counter() - began:.0f} s, during:", dict(activities))
    print(f"{checked:,} committed slices checked; none lost, and none half written counted")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        write_until_killed(Path(sys.argv[1]), recovers_first=sys.argv[2] == "recover")
    else:
        campaign(int(sys.argv[1]) if sys.argv[1:] else 200)
