"""From the files, folders and wildcards that a user names to a list of files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from tcspc_hd._importing._binary_formats._hdf5 import is_run_file, open_hdf5
from tcspc_hd._input._wildcards import natural_order, with_wildcards
from tcspc_hd.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# Screenshots, scope set-ups, notes, scripts, and what file managers and we leave behind.
_NO_RECORDS = re.compile(
    r"\.(?:bmp|gif|jpe?g|pdf|png|svg|tiff?|lss|scp|set|tss"
    r"|docx?|json|log|md|toml|xml|yaml|ipynb|m|py|db|ini|lnk|lock)"
)


def expand(names: Paths) -> list[Path]:
    """Files stay in the order given; those of a folder or a wildcard are sorted by number."""
    files = []
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(
                "Records are imported from files. Save an array with numpy.save first."
            )
        path = Path(name)
        try:
            for match in with_wildcards(path):
                files += _contents(match) if match.is_dir() else [match]
        except OSError as error:
            raise InputError(
                f"{path} cannot be read ({error.strerror}); check its name and its permissions."
            ) from None
    return files


def _contents(folder: Path) -> list[Path]:
    files = sorted(filter(_may_hold_records, folder.iterdir()), key=natural_order)
    if not files:
        raise InputError(
            f"The folder {folder} holds no files of records. Folders inside it are not searched; "
            "name the one that holds the files."
        )
    examples = {_ending(file): file.name for file in reversed(files)}
    if len(examples) > 1:
        raise InputError(
            f"The folder {folder} holds files of several kinds, such as "
            f"{' and '.join(sorted(examples.values())[:3])}. Pick one kind with a wildcard, such "
            f"as {folder / ('*' + _ending(files[0]))}."
        )
    return files


def _may_hold_records(path: Path) -> bool:
    if path.name.startswith((".", "~$")) or _NO_RECORDS.fullmatch(_ending(path)) or path.is_dir():
        return False
    if _ending(path) not in (".h5", ".hdf5"):
        return True
    with open_hdf5(path) as file:
        return not is_run_file(file)


def _ending(path: Path) -> str:
    return "" if path.suffix[1:].isdigit() else path.suffix.lower()
