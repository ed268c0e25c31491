"""Commands that make or read run files, with no instrument."""

import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tcspc_hd._cli._options import Json, Overwrite, RunFile
from tcspc_hd.errors import InputError, RunFileError


def analyze(
    run: RunFile,
    as_json: Json = False,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="witness, analytical or lp.")
    ] = None,
    confidence: Annotated[str | None, typer.Option(metavar="C", help="Such as 0.95.")] = None,
    efficiency: Annotated[
        str | None, typer.Option(metavar="E", help="Optical efficiency times mode overlap.")
    ] = None,
    simultaneous: Annotated[
        bool | None,
        typer.Option("--simultaneous/--per-bin", help="Confidence of all intervals, or of each."),
    ] = None,
    scale: Annotated[
        str | None, typer.Option(metavar="S", help="Vacuum noise level: auto, pooled or per-bin.")
    ] = None,
    max_photons: Annotated[int | None, typer.Option(metavar="N", help="Bound q0 up to qN.")] = None,
    slices: Annotated[
        str | None, typer.Option(metavar="START:STOP", help="Only these slices, counting from 0.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save a table.")] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a figure: .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Bound q0, q1, q2 and the decay. Options default to those that the run was taken with."""
    from tcspc_hd import _offline
    from tcspc_hd._cli._summary import summary
    from tcspc_hd._formatting import ending_text
    from tcspc_hd._outputs import check_output
    from tcspc_hd._runfile import describe

    for path in filter(None, (csv, figure)):
        check_output(path, overwrite=overwrite)
    result = _offline.analyze(
        run,
        method=method,
        confidence=confidence,
        efficiency=efficiency,
        simultaneous=simultaneous,
        scale=scale,
        max_photons=max_photons,
        slices=_slice_range(slices) if slices else None,
    )
    if figure:
        result.save_figure(figure, overwrite=overwrite)
    if csv:
        result.save_csv(csv, overwrite=overwrite)
    if as_json:
        _print_json(result.to_dict())
        return
    print(summary(result))
    if (facts := describe(run))["ending"] in (None, "failed"):
        print(f"Ending: {ending_text(facts)}")
    for path in filter(None, (csv, figure)):
        print(f"Saved {path}")


def info(run: RunFile, as_json: Json = False) -> None:
    """Show what a run file holds and how the run ended. With --json, every setting too."""
    from tcspc_hd._cli._summary import file_summary
    from tcspc_hd._runfile import describe

    if as_json:
        _print_json(describe(run))
    else:
        print(file_summary(describe(run)))


def validate(run: RunFile) -> None:
    """Check a run file against its schema and its checksums."""
    from tcspc_hd import hdf5_schemas

    if problems := hdf5_schemas.validate(run):
        raise RunFileError("\n  ".join([f"{run} is not a sound run file:", *problems]))
    print(f"{run} is a sound run file.")


def recover(run: RunFile) -> None:
    """Make a killed run's file one that any HDF5 tool opens."""
    from tcspc_hd import _runfile

    print("Checking the file. A long run takes a minute or two.", file=sys.stderr)
    print(f"Recovered {run}." if _runfile.recover(run) else f"{run} needs no recovery.")


def _slice_range(text: str) -> tuple[int, int | None]:
    if not (match := re.fullmatch(r"([0-9]{0,12}):([0-9]{0,12})", text)):
        raise InputError(f"--slices is {text!r}; give a range such as 10:200, or 10: for the rest.")
    return int(match[1] or 0), int(match[2]) if match[2] else None


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))
