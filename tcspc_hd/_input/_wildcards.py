"""Wildcards in the names of files, which Windows shells leave to the program."""

import glob
import os
import re
from pathlib import Path

from tcspc_hd.errors import InputError


def with_wildcards(path: Path) -> list[Path]:
    """The path itself or, if it is a pattern, its matches in natural order."""
    if not re.search(r"[*?]", str(path)) or os.path.lexists(path):
        return [path]
    # Brackets are far likelier to be part of a name than a set of characters.
    found = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207 - the pattern may be absolute
    if not found:
        raise InputError(f"No file matches {path}; check the name and the folder.")
    return sorted(map(Path, found), key=natural_order)


def natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)
