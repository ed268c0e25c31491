"""Text made for scripts and the terminal, as the window shows it."""

import re
from collections.abc import Mapping

from tcspc_hd._input._argument_names import rename_arguments


def typeset(text: str) -> str:
    return re.sub(r"(?<=[0-9] )us\b", "µs", text.replace("+/-", "±"))


def with_titles(message: str, titles: Mapping[str, str]) -> str:
    """Messages name Python's arguments; `titles` are those of their fields."""
    message = message.replace(", or use `overwrite=True`", "")
    return rename_arguments(message, {name: f"“{title}”" for name, title in titles.items()})
