"""How a command hands over its result."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcspc_hd._cli._flags import with_flags
from tcspc_hd._saving._safe_files import FIGURE, HDF5, TABLE, check_output
from tcspc_hd.errors import InputError

if TYPE_CHECKING:
    from tcspc_hd._results._exportable import Exportable


class Output:
    """Made before the work, so that a name that cannot be used is refused at once."""

    def __init__(
        self,
        as_json: bool,
        csv: Path | None,
        figure: Path | None,
        title: bool,
        hdf5: Path | None,
        overwrite: bool,
        inputs: Iterable[Path | None] = (),
    ) -> None:
        self._as_json, self._title, self._overwrite = as_json, title, overwrite
        self._csv, self._figure, self._hdf5 = csv, figure, hdf5
        self._paths = [path for path in (csv, figure, hdf5) if path]
        if len({path.absolute() for path in self._paths}) < len(self._paths):
            raise InputError("Two outputs have the same name. Give each its own.")
        sources = [path for path in inputs if path and path.exists()]
        for path in self._paths:
            if path.exists() and any(map(path.samefile, sources)):
                raise InputError(f"{path} holds measured data. Choose another name.")
            check_output(path, {csv: TABLE, figure: FIGURE, hdf5: HDF5}[path], overwrite=overwrite)

    def deliver(self, result: "Exportable", lines: Callable[[], Iterable[str]]) -> None:
        result = _with_flags_in_warnings(result)
        if self._figure:
            result.save_figure(self._figure, title=self._title, overwrite=self._overwrite)
        if self._csv:
            result.save_csv(self._csv, overwrite=self._overwrite)
        if self._hdf5:
            result.save_hdf5(self._hdf5, overwrite=self._overwrite)
        if self._as_json:
            print_json(result.to_dict())
        else:
            print(*lines(), *(f"Saved {path}" for path in self._paths), sep="\n")


def _with_flags_in_warnings(result: Any) -> Any:
    if not getattr(result, "warnings", ()):
        return result
    warnings = tuple(replace(each, message=with_flags(each)) for each in result.warnings)
    return replace(result, warnings=warnings)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with what is done, and how much there is."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
