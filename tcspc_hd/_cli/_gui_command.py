"""The command that opens the window: the only one that loads Qt."""

from pathlib import Path
from typing import Annotated

import typer

from tcspc_hd.errors import InputError


def gui(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[RUN.h5 | BENCH.toml]", help="A run to open, or settings to load."),
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Start on the simulated bench at once.")
    ] = False,
) -> None:
    """Open the window: set up, align, acquire and re-analyse."""
    if file and demo:
        raise InputError("--demo runs the simulated bench as it comes; leave it or the file out.")
    if file and not file.is_file():
        raise InputError(f"There is no file {file}. Give a run file or a settings file.")

    from tcspc_hd.gui._launch import launch

    launch(file, demo=demo)
