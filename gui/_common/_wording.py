"""Text made for the terminal, as the window shows it."""

import re
from collections.abc import Mapping


def typeset(text: str) -> str:
    return re.sub(r"(?<=[0-9] )us\b", "µs", text.replace("+/-", "±"))


def with_titles(message: str, titles: Mapping[str, str]) -> str:
    """Messages name a command's options; `titles` are those of their fields."""

    def title(option: re.Match[str]) -> str:
        name = option[1].replace("-", "_")
        return f"“{titles[name]}”" if name in titles else option[0]

    message = message.replace(", or use --overwrite", "")
    return re.sub(r"(?<!\S)--([a-z-]+)(?: FILE| V\b)?", title, message)
