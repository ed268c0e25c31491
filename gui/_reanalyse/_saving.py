"""Saving what is on show, in the form that a file name's ending asks for."""

import json
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from tcspc_hd._results._bounds import Result
from tcspc_hd._results._exportable import Exportable
from tcspc_hd._saving._safe_files import new_file

TABLE = {".csv": "Table"}
DATA = TABLE | {".json": "JSON", ".hdf5": "HDF5"}
FIGURE = {".png": "PNG", ".svg": "SVG", ".pdf": "PDF"}
PAGE = {".pdf": "PDF"} | FIGURE


def ask_where(
    parent: QWidget, title: str, suggestion: Path, kinds: Mapping[str, str]
) -> tuple[Path, bool] | None:
    """The file, and whether the person has agreed to replace it."""
    filters = {f"{kind} (*{ending})": ending for ending, kind in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    if Path(name).suffix.lower() in kinds:
        return Path(name), True
    return Path(name + filters.get(chosen, next(iter(kinds)))), False  # it asked only about `name`


def save(
    found: Exportable, path: Path, overlays: dict[str, Result], logarithmic: bool, overwrite: bool
) -> None:
    """`overlays` and `logarithmic` are for a figure of bounds."""
    ending = path.suffix.lower()
    if ending == ".csv":
        found.save_csv(path, overwrite=overwrite)
    elif ending == ".hdf5":
        found.save_hdf5(path, overwrite=overwrite)
    elif ending == ".json":
        with new_file(path, overwrite=overwrite) as file:
            file.write(json.dumps(found.to_dict(), allow_nan=False).encode())
    elif isinstance(found, Result):
        from tcspc_hd._figures import _bounds
        from tcspc_hd._saving._figure_files import save_figure

        figure = _bounds.draw(found, overlays, logarithmic=logarithmic)
        save_figure(figure, path, overwrite=overwrite)
    else:
        found.save_figure(path, overwrite=overwrite)
