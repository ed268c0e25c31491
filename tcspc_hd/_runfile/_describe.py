"""A summary of a run file, for the `info` command."""

import os
from pathlib import Path
from typing import Any

from tcspc_hd._runfile._reader import RunReader
from tcspc_hd._runfile._writer_lock import is_being_written
from tcspc_hd.hdf5_schemas._schema import KINDS


def describe(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What a run file holds, in SI units and fit for strict JSON. Reads no histograms."""
    # Asked before and after, so that a run that ends or resumes just now does not seem killed.
    had_writer = is_being_written(Path(path))
    with RunReader(path) as run:
        header = run.header
        return {
            "format_version": run.format_version,
            "software_version": header.software_version,
            "sample": header.sample,
            "notes": header.notes,
            "simulated": header.simulated,
            "started": header.started.isoformat(),
            "ended": run.ended.isoformat() if run.ended else None,
            "duration_s": run.duration,
            "ending": run.ending,
            "ending_detail": run.ending_detail,
            "being_written": not run.ending and (had_writer or is_being_written(Path(path))),
            "shots": {kind: run.shots(kind) for kind in KINDS},
            "missed_shots": run.missed_shots,
            "slices": run.slice_count,
            "bins": len(header.time),
            "bin_width_s": header.bin_width,
            "covariance_bins": header.grid.covariance_bins,
            "vacuum_source": header.vacuum_source,
            "raw_kept": run.keeps_raw,
            "size_bytes": Path(path).stat().st_size,
            "instruments": header.instruments,
            "settings": header.settings,
            "events": [{"time_s": e.time, "kind": e.kind, "text": e.text} for e in run.events],
        }
