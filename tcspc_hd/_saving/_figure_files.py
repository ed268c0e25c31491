"""Saving a figure. This loads matplotlib, which is slow, so import it late."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from tcspc_hd._saving._safe_files import FIGURE, check_output, new_file


@contextmanager
def ignore_missing_glyphs() -> Iterator[None]:
    """A sample's name may have letters that the font lacks; they are drawn as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def save_figure(figure: Figure, path: Path, *, overwrite: bool) -> None:
    check_output(path, FIGURE, overwrite=overwrite)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with (
        new_file(path, overwrite=overwrite) as file,
        ignore_missing_glyphs(),
        matplotlib.rc_context({"pdf.fonttype": 42}),  # journals refuse the default, Type 3
    ):
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=300)
