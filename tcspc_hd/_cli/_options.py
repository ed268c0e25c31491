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
