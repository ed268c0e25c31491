"""Whether runs may be merged, or lend one another their vacuum."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tcspc_hd._input._units import time_text
from tcspc_hd._runfile import RunHeader
from tcspc_hd._runs._run_data import RunInput
from tcspc_hd.errors import InputError


def check_same_bins(path: Path, header: RunHeader, first: Path, reference: RunHeader) -> None:
    if found := [*_other_bins(header, reference)]:
        raise InputError(
            f"{path} cannot be analysed together with {first}: {'; '.join(found)}. Analyse them "
            "apart or, if their raw records were kept, re-bin them alike."
        )


def check_mergeable(headers: list[tuple[Path, RunHeader]]) -> None:
    first, reference = headers[0]
    seen: dict[object, Path] = {}
    for path, header in headers:
        check_same_bins(path, header, first, reference)
        if header.simulated != reference.simulated:
            raise InputError(f"Only one of {first} and {path} is simulated. Analyse them apart.")
        for identity in header.identities:
            if identity in seen:
                raise InputError(
                    f"{seen[identity]} and {path} hold the same shots, which would count twice. "
                    "Give only one of them; simulated runs need seeds of their own."
                )
            seen[identity] = path


def check_lender(lender: RunInput, path: Path, header: RunHeader) -> None:
    theirs = lender.header
    if theirs.vacuum_source == "pretrigger" or lender.ledger.total.vacuum.shots < 2:
        raise InputError(f"{lender.path} has no whole records of vacuum to lend. Choose another.")
    found = [*_other_bins(theirs, header)]
    same_scale = (
        theirs.sample_unit == header.sample_unit
        and math.isclose(theirs.volts_per_unit or 0, header.volts_per_unit or 0, rel_tol=1e-6)
        and math.isclose(theirs.grid.lattice_step, header.grid.lattice_step, rel_tol=1e-3)
        and abs((theirs.volts_at_zero or 0) - (header.volts_at_zero or 0))
        <= abs(header.volts_per_unit or 0)
    )
    if not same_scale:
        found.append("the digitiser's scale or offset is another")
    if not np.array_equal(theirs.grid.weights, header.grid.weights) and not found:
        found.append("its samples have other weights")
    if found:
        raise InputError(
            f"The vacuum of {lender.path} does not fit {path}: {'; '.join(found)}. Use a run that "
            "was taken with the same settings."
        )


def _other_bins(header: RunHeader, reference: RunHeader) -> Iterator[str]:
    width, weights = reference.bin_width or 0, reference.grid.weights
    if not math.isclose(header.bin_width or 0, width, rel_tol=1e-6):
        yield f"its time bins last {time_text(header.bin_width or 0)}, not {time_text(width)}"
    elif len(header.time) != len(reference.time):
        yield f"it has {len(header.time)} time bins, not {len(reference.time)}"
    elif len(header.grid.weights) != len(weights):
        yield f"its bins have {len(header.grid.weights)} samples, not {len(weights)}"
    # A trigger falls anywhere between two ticks of the sample clock.
    elif abs(header.time[0] - reference.time[0]) > 0.999 * width / len(weights):
        yield f"it starts at {time_text(header.time[0])}, not {time_text(reference.time[0])}"
    elif _overlap(header.grid.weights, weights) < 0.999:
        yield "its temporal mode is another"


def _overlap(first: np.ndarray, second: np.ndarray) -> float:
    return float(abs(first @ second) / np.linalg.norm(first) / np.linalg.norm(second))
