"""From the socket to the run file, with live analysis, against only reading the same blocks."""

import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pyvisa
from timing import row

from tcspc_hd import Acquisition, Settings
from tcspc_hd.drivers._transport._visa import RECEIVE_SIZE, open_resource

SECONDS, DATA = 6.0, ":WAVeform:DATA?"
BENCHES = {
    "the example, 110 bins of 2 samples": {},
    "the same in batches of 65,536": {
        "acquisition": {"batch_shots": 65_536},
        "vacuum": {"block_shots": 500_000},
    },
    "110 bins of 20 samples": {"digitiser": {"sample_rate": 4e9}},
    "1,000 bins of 2 samples": {"digitiser": {"record_length": 5e-6}},
}


@contextmanager
def replayed(settings, folder):
    (folder / "bench.toml").write_text(settings.to_toml(), encoding="utf-8")
    script = [sys.executable, Path(__file__).with_name("replay.py"), folder / "bench.toml"]
    with subprocess.Popen(
        script, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as server:
        digitiser, trigger = server.stdout.readline().split()
        yield settings.replace(
            digitiser={"address": digitiser},
            trigger={"address": trigger},
            visa={"backend": "pyvisa-py"},
            shutter={"settling_time": 0},
        )


def acquiring(settings, path):
    """Shots of both kinds a second, once it has settled, and the updates in that time."""
    with Acquisition(
        path, settings.replace(acquisition={"duration": "1 h"}), overwrite=True
    ) as run:
        snapshots, marks = iter(run), []
        while next(snapshots).progress.elapsed < 3:
            pass
        while not marks or marks[-1].elapsed - marks[0].elapsed < SECONDS:
            marks.append(next(snapshots).progress)
    first, last = (each.shots + each.vacuum_shots for each in (marks[0], marks[-1]))
    return (last - first) / (marks[-1].elapsed - marks[0].elapsed), len(marks)


def fill(settings, shots):
    """Leave that many records in the scope."""
    with closing(open_resource(settings.digitiser.address, "@py", 10)) as scope:
        scope.query(f":TRIGger:SWEep AUTO;:ACQuire:SEGMented:COUNt {shots};:SINGle;*OPC?")


def repeated(read):
    began, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < SECONDS / 2:
        read()
        calls += 1
    return calls / elapsed


def only_reading(address, size):
    """With the drivers' mends to the session and their large receives. Nothing is kept."""
    with closing(open_resource(address, "@py", 10)) as scope:
        scope.read_termination = None

        def read():
            scope.write_raw(DATA.encode() + b"\n")
            for left in range(2 + len(str(size)) + size + 1, 0, -RECEIVE_SIZE):
                scope.read_bytes(min(left, RECEIVE_SIZE), RECEIVE_SIZE)

        return repeated(read)


def plain_script(address, bins, per_bin):
    options = {"read_termination": "\n", "write_termination": "\n"}
    with pyvisa.ResourceManager("@py").open_resource(address, **options) as scope:
        counts, offsets = np.zeros(bins * 256, np.int64), 256 * np.arange(bins) + 128

        def read():
            words = scope.query_binary_values(DATA, datatype="h", container=np.array)
            values = words.reshape(-1, bins, per_bin).sum(axis=2) // (256 * per_bin)
            counts[:] += np.bincount((values + offsets).ravel(), minlength=len(counts))

        return repeated(read)


def link(folder):
    """Megabytes a second from a replaying Infiniium in another process."""
    row("bench", "ours", "updates a second", "only reading", "share", "plain script", "times")
    for name, changes in BENCHES.items():
        with replayed(Settings(**changes), folder) as settings:
            per_bin = settings.samples_per_bin
            bins = round(settings.digitiser.record_length / settings.acquisition.bin_width)
            rate, updates = acquiring(settings, folder / "run.h5")
            shots = min(settings.acquisition.batch_shots, 2**24 // (bins * per_bin))
            fill(settings, shots)
            size, address = 2 * shots * bins * per_bin, settings.digitiser.address
            ours = rate * size / shots / 1e6
            reading = only_reading(address, size) * size / 1e6
            plain = plain_script(address, bins, per_bin) * size / 1e6
        figures = f"{reading:.0f}", f"{ours / reading:.0%}", f"{plain:.0f}", f"{ours / plain:.1f}"
        row(name, f"{ours:.0f}", f"{updates / SECONDS:.1f}", *figures)
