"""Commands that turn runs into another file."""

from pathlib import Path
from typing import Annotated

import typer

from tcspc_hd._cli._options import (
    Json,
    NewRunFile,
    NoCovariance,
    Overwrite,
    PulseModeOption,
    RunFile,
    Slices,
    Vacuum,
)
from tcspc_hd._cli._output import print_json, progress_bar
from tcspc_hd._saving._safe_files import FIGURE, check_output


def report(
    run: RunFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page: .pdf, .png or .svg.")
    ],
    slices: Slices = None,
    vacuum: Vacuum = None,
    overwrite: Overwrite = False,
) -> None:
    """Put a run on one page: facts, bounds, lifetime, g2, modes, pulse and drift."""
    import tcspc_hd

    check_output(output, FIGURE, overwrite=overwrite)
    result = tcspc_hd.analyze(run, slices=slices, vacuum=vacuum)
    tcspc_hd.report(result, output, overwrite=overwrite)
    print(f"Saved {output}")


def table(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN.h5...", help="Run files, or folders of them.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="TABLE.csv", help="Save every column.")
    ] = None,
    as_json: Json = False,
    components: Annotated[
        int | None, typer.Option(metavar="N", help="Of each fit; by default what its data support.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List many runs, one row each: bounds at the peak, lifetime and g2."""
    import tcspc_hd
    from tcspc_hd._cli._summary import table_summary

    with progress_bar("Analysing") as advance:
        rows = tcspc_hd.tabulate(
            runs, output, components=components, overwrite=overwrite, on_progress=advance
        )
    if as_json:
        print_json({"runs": rows})
    else:
        print(*table_summary(rows), *([f"Saved {output}"] if output else []), sep="\n")


def rebin(
    run: RunFile,
    output: NewRunFile,
    bin_width: Annotated[
        str | None, typer.Option(metavar="T", help="A whole number of samples.")
    ] = None,
    mode: Annotated[
        str | None, typer.Option(metavar="W,W,...", help="A weight for each sample of a bin.")
    ] = None,
    no_covariance: NoCovariance = False,
    pulse_mode: PulseModeOption = None,
    overwrite: Overwrite = False,
) -> None:
    """Histogram a run's raw records again, with other time bins or another temporal mode."""
    import tcspc_hd

    with progress_bar("Re-binning") as advance:
        tcspc_hd.rebin(
            run,
            output,
            bin_width=bin_width,
            mode=mode,
            covariance=not no_covariance,
            pulse_mode=pulse_mode,
            overwrite=overwrite,
            on_progress=advance,
        )
    print(f"Saved {output}")
