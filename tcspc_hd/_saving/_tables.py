"""Saving a table that opens in a spreadsheet."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from tcspc_hd._saving._safe_files import TABLE, check_output, new_file
from tcspc_hd.analysis._arrays import Floats

Table = Mapping[str, Sequence[object] | Floats]
"""Columns by name. A name ends in its unit, if it has one."""


def with_simulated_column(table: Table, simulated: bool) -> Table:
    """With a last column that says so in every row, as rows get copied without their file."""
    return {**table, "simulated": [simulated] * len(next(iter(table.values())))}


def save_table(table: Table, path: Path, *, overwrite: bool) -> None:
    check_output(path, TABLE, overwrite=overwrite)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(zip(*(map(_cell, column) for column in table.values()), strict=True))
    content = text.getvalue()
    with new_file(path, overwrite=overwrite) as file:
        # Without the mark, spreadsheets take UTF-8 for a legacy code page.
        file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", "replace"))


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would take such text for a formula
        text = " ".join(value.split())
        return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    if value is None:
        return math.nan
    return int(value) if isinstance(value, bool) else value
