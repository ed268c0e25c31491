"""The forms in which every kind of result is saved."""

from __future__ import annotations

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tcspc_hd._saving._safe_files import HDF5, check_output, new_file
from tcspc_hd._saving._tables import Table, save_table
from tcspc_hd._version import VERSION
from tcspc_hd.analysis import Caution
from tcspc_hd.hdf5_schemas._schema import RESULT_ATTRIBUTE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_UNITS = {"s": "s", "hz": "Hz", "db": "dB"}


class Exportable(ABC):
    """No method replaces a file unless asked to, and none ever replaces measured data."""

    _kind: ClassVar[str]
    """Marks its HDF5 files, and names its module in `_figures`."""

    def to_dict(self) -> dict[str, Any]:
        """Give the whole result, with the settings and the files that it came from.

        Returns
        -------
        dict
            In SI units, and fit for strict JSON: a number that does not exist is None.

        Examples
        --------
        >>> import tcspc_hd
        >>> result = tcspc_hd.analyze("run.h5")
        >>> result.to_dict()["bin_width_s"]
        5e-09
        """
        document: dict[str, Any] = _strict(self._document())
        return document

    def save_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save a table under one row of column names, which end in their units.

        Parameters
        ----------
        path : path
            The file to make.
        overwrite : bool
            Whether to replace a file that already exists. Measured data are never replaced.

        Raises
        ------
        InputError
            If the file already exists, or cannot be written.

        Examples
        --------
        >>> import tcspc_hd
        >>> result = tcspc_hd.analyze("run.h5")
        >>> result.save_csv("bounds.csv")
        """
        save_table(self._table(), Path(path), overwrite=overwrite)

    def save_figure(
        self, path: str | os.PathLike[str], *, title: bool = True, overwrite: bool = False
    ) -> None:
        """Save a figure of the result.

        Parameters
        ----------
        path : path
            The file to make, ending in .png, .svg or .pdf.
        title : bool
            Whether the figure has a title, which names the sample and any warnings.
        overwrite : bool
            Whether to replace a file that already exists. Measured data are never replaced.

        Raises
        ------
        InputError
            If the file already exists, or cannot be written.

        Examples
        --------
        >>> import tcspc_hd
        >>> result = tcspc_hd.analyze("run.h5")
        >>> result.save_figure("bounds.png", title=False)
        """
        from tcspc_hd._saving._figure_files import save_figure

        figure = self._draw()
        if not title:
            figure.suptitle("").set_visible(False)
        save_figure(figure, Path(path), overwrite=overwrite)

    def save_hdf5(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save what `to_dict` gives, as the groups and datasets of an HDF5 file.

        Parameters
        ----------
        path : path
            The file to make.
        overwrite : bool
            Whether to replace a file that already exists. Measured data are never replaced.

        Raises
        ------
        InputError
            If the file already exists, or cannot be written.

        Examples
        --------
        >>> import tcspc_hd
        >>> result = tcspc_hd.analyze("run.h5")
        >>> result.save_hdf5("bounds.hdf5")
        """
        import h5py

        check_output(Path(path), HDF5, overwrite=overwrite)
        with new_file(Path(path), overwrite=overwrite) as content, h5py.File(content, "w") as file:
            file.attrs.update({RESULT_ATTRIBUTE: self._kind, "software_version": VERSION})
            _store(file, self._groups())

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _table(self) -> Table: ...

    def _groups(self) -> dict[str, Any]:
        """What goes into an HDF5 file."""
        return self.to_dict()

    def _draw(self) -> Figure:
        # Looked up by name: matplotlib is slow to load, and results know nothing of figures.
        figure: Figure = import_module(f"tcspc_hd._figures._{self._kind}").draw(self)
        return figure


def short_repr(text: str, warnings: Sequence[Caution] = ()) -> str:
    """The codes of the warnings come too, so that nobody reads the number without them."""
    codes = ", ".join(dict.fromkeys(warning.code for warning in warnings))
    return f"<{text}; warnings: {codes}>" if codes else f"<{text}>"


def listed_warnings(warnings: Sequence[Caution]) -> dict[str, list[str]]:
    return {
        "warnings": [warning.message for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
    }


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _store(group: Any, document: dict[str, Any]) -> None:
    for name, value in document.items():
        if isinstance(value, dict):
            _store(group.create_group(name), value)
        elif value is not None:
            group[name] = _stored(value)
            if "_" in name and (unit := _UNITS.get(name.rpartition("_")[2])):
                group[name].attrs["units"] = unit


def _stored(value: Any) -> Any:
    if not isinstance(value, str | list):
        return value
    try:
        if isinstance(value, list) and not any(isinstance(item, str) for item in value):
            array = np.array(value)
            return array if array.dtype.kind in "bif" else array.astype(float)
    except (TypeError, ValueError):
        pass
    text = value if isinstance(value, str) else json.dumps(value)
    return text.replace("\0", " ").encode(errors="replace").decode()
