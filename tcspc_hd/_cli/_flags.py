"""Errors and warnings name Python's arguments. Here they get the running command's flags."""

import sys
from typing import Any

from tcspc_hd._input._argument_names import rename_arguments

_flags: dict[str, str] = {}


def use_flags_of(command: Any) -> None:
    """`command` is the one that is about to run, as typer has built it."""
    _flags.clear()
    for parameter in command.params:
        if parameter.opts[0].startswith("--"):
            _flags[parameter.name] = parameter.opts[0]


def with_flags(message: object) -> str:
    return rename_arguments(str(message), _flags, typed=sys.argv[1:])
