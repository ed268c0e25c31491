"""Commands that look after run files."""

import sys

from tcspc_hd._cli._options import Json, RunFile
from tcspc_hd._cli._output import print_json
from tcspc_hd.errors import RunFileError


def info(run: RunFile, as_json: Json = False) -> None:
    """Show what a run file holds and how the run ended. With --json, every setting too."""
    from tcspc_hd._cli._summary import file_summary
    from tcspc_hd._runfile import describe

    if as_json:
        print_json(describe(run))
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
