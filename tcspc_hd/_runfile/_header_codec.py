"""Which dataset holds which field of a RunHeader."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from tcspc_hd._runfile._header import RunHeader
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.hdf5_schemas._schema import PULSE_MARKER
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_GRID_FIELDS = ("weights", "origin", "edges", "lattice_step", "nominal_sigma", "covariance_span")
_PLAIN_FIELDS = {
    "sample": "sample/name",
    "notes": "notes/data",
    "software_version": "software_version",
    "simulated": "simulated",
    "time": "grid/time",
    "bin_width": "grid/bin_width",
    "sample_unit": "grid/sample_unit",
    "volts_per_unit": "grid/volts_per_unit",
    "volts_at_zero": "grid/volts_at_zero",
    "vacuum_source": "plan/vacuum_source",
    "vacuum_variance": "plan/vacuum_variance",
    "planned_shots": "plan/planned_shots",
    "fixed_shots": "plan/fixed_shots",
    "truth": "truth",
}


def header_values(header: RunHeader) -> dict[str, Any]:
    """By dataset; None for one that is left out."""
    return {
        **{name: getattr(header, field) for field, name in _PLAIN_FIELDS.items()},
        **{f"grid/{field}": getattr(header.grid, field) for field in _GRID_FIELDS},
        "start_time": header.started.isoformat(),
        "settings/data": _as_json(header.settings),
        "instruments/data": _as_json(header.instruments),
    }


def read_header(run: StoredRun) -> RunHeader:
    return RunHeader(
        **{field: run.value(name) for field, name in _PLAIN_FIELDS.items()},
        grid=Grid(**{field: run.value(f"grid/{field}") for field in _GRID_FIELDS}),
        started=datetime.fromisoformat(run.value("start_time")),
        settings=json.loads(run.value("settings/data")),
        instruments=json.loads(run.value("instruments/data")),
        vacuum_bins=run.datasets["vacuum/counts"].shape[1],
        keeps_pulse=PULSE_MARKER in run.datasets,
    )


def _as_json(mapping: Mapping[str, Any]) -> str:
    return json.dumps(mapping, indent=2, ensure_ascii=False, allow_nan=False, default=dict)
