"""How a message names an argument, so that each front end can put it in its own terms.

Errors and warnings are written for a Python caller, with the argument in backticks: `bin_width`,
or with a value, `scale="per-bin"`. The command line shows its flag instead, and the window the
title of its field.
"""

import re
from collections.abc import Iterable, Mapping

# Only as a word of its own, so that a part of a file's name is not taken for one.
_ARGUMENT = r"""(?<![^\s(])`(?P<name>\w+)(?:="?(?P<value>[^`"]*)"?)?`(?=[.,:;)]*(?:\s|$))"""


def rename_arguments(message: str, names: Mapping[str, str], typed: Iterable[str] = ()) -> str:
    """Replace the arguments that are in `names`. What the user `typed` is left as it is."""

    def renamed(found: re.Match[str]) -> str:
        if found["name"] not in names:
            return found[0]
        if found["value"] in (None, "True"):
            return names[found["name"]]
        return f"{names[found['name']]} {found['value']}"

    untouched = [re.escape(text) for text in typed if "`" in text]
    return re.sub("|".join([*untouched, _ARGUMENT]), renamed, message)
