"""Finds the blocks of a text file that holds one curve after another."""

import re
from itertools import groupby, pairwise
from pathlib import Path

from tcspc_hd._importing._cells import content_of, is_number, split, to_float
from tcspc_hd._importing._text_formats._columns import layout_of
from tcspc_hd._importing._text_formats._layout import is_note

_FEWEST_ROWS = 16
_TITLE = re.compile(r"(?<![a-z])(?:block|curve|decay|trace|histogram|irf|prompt)", re.IGNORECASE)


def find_blocks(path: Path, lines: list[str]) -> list[range]:
    """The indices of each block's lines of data. Text after the last is left out.

    A gap or a line of text inside one curve must not make two of it. So blocks count only if they
    are of one length, or have titles, or each have times that start again.
    """
    layout = layout_of(path, lines)
    first_cells = {}
    for index in range(layout.first_line - 1, len(lines)):
        cells = split(content_of(lines[index]), layout.separator)
        is_row = len(cells) >= len(layout.kinds) and any(map(is_number, cells[-1:] + cells[:1]))
        is_title = is_row and is_note(cells[0]) and layout.kinds[0] == "n" and _is_named(cells)
        if cells and not is_title and (is_row or not is_note(cells[0])):
            first_cells[index] = cells[min(layout.kinds.index("n"), len(cells) - 1)]
    runs = [
        [i for _, i in run] for _, run in groupby(enumerate(first_cells), lambda p: p[1] - p[0])
    ]
    whole = [range(runs[0][0], runs[-1][-1] + 1)]
    if len(runs) == 1 or min(map(len, runs)) < _FEWEST_ROWS:
        return whole

    def rises(indices: list[int]) -> bool:
        values = [to_float(first_cells[i]) for i in indices if is_number(first_cells[i])]
        return all(a <= b for a, b in pairwise(values))

    gaps = (" ".join(lines[a[-1] + 1 : b[0]]) for a, b in pairwise(runs))
    are_curves = len(set(map(len, runs))) == 1 or all(map(_TITLE.search, gaps))
    if rises(list(first_cells)) or not (are_curves or all(map(rises, runs))):
        return whole
    return [range(run[0], run[-1] + 1) for run in runs]


def _is_named(cells: list[str]) -> bool:
    """Whether a line such as "Curve,2" is a title, and not a row with a slip in it."""
    return re.search(r"[A-Za-z]{3}", cells[0]) is not None


def only_block(lines: list[str], blocks: list[range], index: int) -> list[str]:
    """The file's header, and one block with its own. Other lines are blank, to keep the count."""
    start = blocks[index - 1].stop if index else blocks[0].start
    return [
        *lines[: blocks[0].start],
        *[""] * (start - blocks[0].start),
        *lines[start : blocks[index].stop],
    ]
