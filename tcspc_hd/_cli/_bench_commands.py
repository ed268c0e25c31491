"""Commands that set up or drive a bench."""

import itertools
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from tcspc_hd._cli._options import NewRunFile, Overwrite, SettingsFile
from tcspc_hd._saving._safe_files import make_folder
from tcspc_hd.errors import InputError

Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")]


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to save.")
    ] = Path("tcspc-hd-demo"),
) -> None:
    """Take a simulated run, and show its bounds, lifetime, temporal mode and whole pulse."""
    import tcspc_hd
    from tcspc_hd._cli._live import take_run
    from tcspc_hd._presentation._modes_text import modes_lines

    make_folder(output)
    names = (f"demo-{n}" if n > 1 else "demo" for n in itertools.count(1))
    sets = ([output / f"{name}{end}" for end in (".h5", ".png", "-modes.png")] for name in names)
    run, bounds, modes = next(paths for paths in sets if not any(map(Path.exists, paths)))
    settings = tcspc_hd.Settings().replace(sample={"name": "100 ns decay, coherent light"})
    result = take_run(run, settings)
    found = tcspc_hd.modes(result) if result.pulse else None  # Ctrl-C may have come early
    result.save_figure(bounds)
    print(f"Saved {bounds}")
    if found:
        found.save_figure(modes)
        print("", *modes_lines(found), f"Saved {modes}", sep="\n")


def init(
    path: Annotated[Path, typer.Argument(metavar="BENCH.toml", help="The file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a commented settings file to edit."""
    from tcspc_hd._saving._safe_files import new_file
    from tcspc_hd._settings import Settings

    with new_file(path, overwrite=overwrite) as file:
        file.write(Settings().to_toml().encode())
    print(f"Saved {path}. It describes the simulated bench until you give it addresses.")


def check(
    settings: SettingsFile = None,
    fire: Annotated[
        bool, typer.Option("--fire", help="Fire the laser for one batch, with the shutter closed.")
    ] = False,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the report and every SCPI exchange.")
    ] = None,
    figure: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the noise spectrum: .png, .svg or .pdf."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Check a bench on its first day. Fires the laser only with --fire."""
    from tcspc_hd._acquisition._check import check_report
    from tcspc_hd._acquisition._interruptions import exit_on_termination
    from tcspc_hd._acquisition._run import as_settings
    from tcspc_hd._cli._scpi_log import scpi_log

    loaded = as_settings(settings)
    _protect_settings(settings, log)
    if log and figure and log.resolve() == figure.resolve():
        raise InputError(f"The log and the figure are both {log}. Give them different names.")
    exit_on_termination()
    with (
        scpi_log(log, overwrite=overwrite) as record,
        closing(check_report(loaded, fire=fire, figure=figure, overwrite=overwrite)) as report,
    ):
        for line in report:
            print(line, flush=True)
            record(line)


def _protect_settings(settings: Path | None, output: Path | None) -> None:
    if settings and output and output.exists() and output.samefile(settings):
        raise InputError(f"{output} is the settings file. Choose another name.")


def acquire(
    output: NewRunFile,
    settings: SettingsFile = None,
    shots: Annotated[
        str | None, typer.Option(metavar="N", help="End after this many signal shots (2M, 1e6).")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="T", help="End after this time (30s, 10min).")
    ] = None,
    target_width: Annotated[
        str | None, typer.Option(metavar="W", help="End when every q1 interval is this narrow.")
    ] = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the interrupted run in RUN.h5.")
    ] = False,
) -> None:
    """Take a run, showing live bounds. Ctrl-C ends it and finishes the file.

    Limits given here replace all those of the settings; the first to be reached ends the run.
    """
    from tcspc_hd._acquisition._headless import with_limits
    from tcspc_hd._acquisition._run import as_settings
    from tcspc_hd._cli._live import take_run

    loaded = as_settings(settings, resumed=output if resume else None)
    limited = with_limits(loaded, shots, duration, target_width)
    _protect_settings(settings, output)
    take_run(output, limited, overwrite=overwrite, resume=resume)


def simulate(
    settings: SettingsFile = None, digitiser_port: Port = 0, trigger_port: Port = 0
) -> None:
    """Serve the simulated instruments on this computer."""
    from tcspc_hd._acquisition._connection import simulated_bench
    from tcspc_hd._acquisition._run import as_settings

    ports = {"digitiser_port": digitiser_port, "trigger_port": trigger_port}
    with simulated_bench(as_settings(settings), **ports) as bench:
        for role in ("digitiser", "trigger", "shutter"):
            if address := getattr(bench, f"{role}_address"):
                print(f"{role:<9} {address}")
        try:
            print("Press Ctrl-C to stop.", flush=True)
            while True:
                time.sleep(0.5)
        except KeyboardInterrupt:
            return
