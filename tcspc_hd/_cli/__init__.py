"""The `tcspc-hd` command. Commands import what they need late, so that --help is quick."""

import atexit
import gc
import io
import sys
from typing import Annotated, Any, cast

import typer

from tcspc_hd._cli import (
    _analysis_commands,
    _batch_commands,
    _bench_commands,
    _channel_commands,
    _file_commands,
    _gui_command,
    _import_command,
    _plan_command,
)
from tcspc_hd._cli._flags import use_flags_of, with_flags
from tcspc_hd._version import VERSION
from tcspc_hd.errors import TcspcError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(_bench_commands.demo)
app.command()(_gui_command.gui)
app.command()(_bench_commands.init)
app.command()(_bench_commands.check)
app.command()(_bench_commands.acquire)
app.command()(_bench_commands.simulate)
app.command("import")(_import_command.import_)
app.command()(_plan_command.plan)
app.command()(_analysis_commands.analyze)
app.command()(_analysis_commands.fit)
app.command()(_analysis_commands.g2)
app.command()(_analysis_commands.modes)
app.command()(_analysis_commands.drift)
app.command()(_batch_commands.report)
app.command()(_batch_commands.table)
app.command()(_batch_commands.rebin)
app.command()(_channel_commands.channel)
app.command()(_channel_commands.qkd)
app.command()(_channel_commands.paper)
app.command()(_file_commands.info)
app.command()(_file_commands.validate)
app.command()(_file_commands.recover)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tcspc-hd {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Homodyne TCSPC: acquire quadratures, and bound photon-number probabilities against time.

    Quantities take units: 5ns, "80 MHz", 10min. Start with `tcspc-hd demo`.
    """
    use_flags_of(cast("Any", context.command).commands[context.invoked_subcommand])


def main() -> None:
    atexit.register(gc.freeze)  # or exiting walks every object of the libraries, several times
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a code page may lack a sample name's letters
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="tcspc-hd")
    except TcspcError as error:
        for line in (f"Error: {error}", *getattr(error, "__notes__", ())):
            print(with_flags(line), file=sys.stderr)
        sys.exit(1)
