"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RunFile = Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run file.")]
SettingsFile = Annotated[
    Path | None,
    typer.Argument(metavar="[BENCH.toml]", help="Settings. Without them, the simulated bench."),
]
NewRunFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="RUN.h5", help="The run file to make.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that already exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
RunFiles = Annotated[
    list[Path], typer.Argument(metavar="RUN.h5...", help="A run file, or several to merge.")
]
Slices = Annotated[
    str | None,
    typer.Option(metavar="START:STOP", help="Only these slices, from 0. Several: :40,55:"),
]
Vacuum = Annotated[
    Path | None, typer.Option(metavar="RUN.h5", help="Calibrate with this run's vacuum instead.")
]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a table.")]
Figure = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save a figure: .png, .svg or .pdf.")
]
Title = Annotated[bool, typer.Option(help="Whether the figure has a title.")]
Hdf5 = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the result and its settings as HDF5.")
]
NoCovariance = Annotated[
    bool, typer.Option("--no-covariance", help="Do not keep the covariance between time bins.")
]
PulseModeOption = Annotated[
    str | None,
    typer.Option(
        metavar="MODE",
        help="Of the whole pulse: a formula of t, a window (50ns:400ns), a file, or another run.",
    ),
]
