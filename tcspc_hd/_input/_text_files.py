"""The one place that decodes people's text files."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from tcspc_hd.errors import InputError

UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for bytes of an unknown code page: harmless in a comment, to be refused in a value."""

_HEAD_BYTES = 4096
# UTF-32 first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class NotTextError(InputError):
    """A file is binary."""


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """Open a regular file, turning any failure to read it into an InputError."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it.")
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device; save its contents to a file first.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}); check its permissions, "
            "and close any program that holds it open."
        ) from None


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16 or UTF-32 text, with every kind of line end read as a newline.

    A legacy code page cannot be told from the bytes, so none is guessed: its ASCII is read, and
    the rest becomes `UNDECODED`.
    """
    with open_bytes(path) as file:
        head = file.read(_HEAD_BYTES)
        encoding = _encoding(head)
        if _CONTROL_CHARACTERS.search(head.decode(encoding, errors="replace")):
            raise NotTextError(f"{path} is not a text file; check that it is the file you meant.")
        file.seek(0)
        with io.TextIOWrapper(file, encoding=encoding, errors="replace") as text:
            yield text


def excerpt(text: str, length: int = 60) -> str:
    """Return `text` on one short line that is safe to print in a message."""
    text = text.strip()
    short = text if len(text) <= length else text[: length - 3] + "..."
    return "".join(
        character if character.isprintable() else ascii(character)[1:-1]
        for character in short.replace(UNDECODED, "?").replace("\t", " ")
    )


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: ASCII characters leave every other byte zero.
    for encoding, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        pairs = list(zip(head[low::2], head[high::2], strict=False))
        if sum(0 < a < 128 and b == 0 for a, b in pairs) > 0.8 * len(pairs):
            return encoding
    return "utf-8"
