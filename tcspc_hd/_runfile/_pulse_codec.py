"""Which dataset holds which field of a PulseMode."""

import numpy as np

from tcspc_hd.analysis._accumulation._tally import Grid, PulseMode
from tcspc_hd.hdf5_schemas._schema import DATASETS, PULSE_MARKER, Array, pulse_checksum
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_PLAIN_FIELDS = ("weights", "source", "learning_shots", "learning_vacuum_shots", "earlier_vacuum")


def pulse_values(mode: PulseMode) -> dict[str, Array]:
    """By dataset, as they are stored, with their checksum last."""
    values = {
        **{f"pulse/{field}": getattr(mode, field) for field in _PLAIN_FIELDS},
        "pulse/origin": mode.grid.origin[0],
        "pulse/edges": mode.grid.edges,
        "pulse/nominal_sigma": mode.grid.nominal_sigma,
    }
    stored = {name: DATASETS[name].encode(value) for name, value in values.items()}
    return stored | {PULSE_MARKER: DATASETS[PULSE_MARKER].encode(pulse_checksum(stored))}


def read_pulse_mode(run: StoredRun, of_bins: Grid) -> PulseMode | None:
    """None unless one has been frozen."""
    if not run.has_pulse_mode():
        return None
    fields = {field: run.value(f"pulse/{field}") for field in _PLAIN_FIELDS}
    grid = Grid(
        weights=np.kron(fields["weights"], of_bins.weights),
        origin=np.array([run.value("pulse/origin")]),
        edges=run.value("pulse/edges"),
        lattice_step=of_bins.lattice_step,
        nominal_sigma=run.value("pulse/nominal_sigma"),
    )
    return PulseMode(grid=grid, **fields)
