"""Which part of a file the user asked for."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from tcspc_hd._importing._cells import quoted
from tcspc_hd.errors import InputError

_NUMBERED = re.compile(r"(?:c|ch|chan|channel)?[ _]?(\d{1,3})", re.IGNORECASE)
_MOST_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Choice:
    channel: str | None = None
    column: int | None = None
    transpose: bool = False
    is_cut: bool = False
    """Whether the records will be cut into shots at a period."""

    def among(self, path: Path, names: Collection[str], noun: str = "channel") -> str:
        """The one of `names` that is meant. A number is a channel's own, never its position."""
        if not names:
            raise InputError(f"{path} holds no {noun} of samples; check that it is the right file.")
        if self.channel is None:
            matches = list(names)
        else:
            wanted = self.channel.strip().lstrip("/")
            matches = [name for name in names if name == wanted] or [
                name
                for name in names
                if plain_name(wanted) in (plain_name(name), plain_name(name.rpartition("/")[2]))
            ]
        if len(matches) == 1:
            return matches[0]
        listed = [f'"{name}"' if name.isprintable() else quoted(name) for name in matches or names]
        listing = ", ".join(listed[:_MOST_LISTED])
        if len(listed) > _MOST_LISTED:
            listing += ", ..."
        if matches:
            raise InputError(f"{path} holds several {noun}s: {listing}. Pick one with `channel`.")
        raise InputError(
            f"{path} has no {noun} {quoted(self.channel or '')}, only {listing}. Correct "
            "`channel`, or name only the files that hold it."
        )


def plain_name(name: str) -> str:
    """The same for "2", "C2", "CH2" and "Channel 2"."""
    numbered = _NUMBERED.fullmatch(name)
    return str(int(numbered[1])) if numbered else name.casefold()
