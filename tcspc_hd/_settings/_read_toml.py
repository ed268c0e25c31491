"""Reads a TOML file as people save it, or says which line to change and how."""

import re
import tomllib
from pathlib import Path
from typing import Any

from tcspc_hd._input._text_files import UNDECODED, excerpt, open_text
from tcspc_hd.errors import InputError, SettingsError

_MOST_CHARACTERS = 1_000_000
_CURLY_QUOTES = re.compile("[\u2018-\u201f\u00ab\u00bb]")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*[=:]\s*([^#]*)")
# Valid TOML, but "C:\temp\new" would silently become a tab and a line break.
_WINDOWS_PATH = re.compile(r'\s*[\w.-]+\s*=\s*"[^"]*\b[A-Za-z]:\\[bfnrt]')
_BACKSLASH_REMEDY = "in \"double quotes\" a backslash is an escape; use 'single quotes', or \\\\"
_ENCODING_REMEDY = "it holds a character in an unknown encoding; save the file as UTF-8"


def read_toml(path: Path) -> dict[str, Any]:
    text = _read(path)
    lines = text.split("\n")

    def refusal(number: int, remedy: str) -> SettingsError:
        return SettingsError(f"{path}, line {number}: {excerpt(lines[number - 1])}\n  {remedy}")

    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # Only Python 3.14 and later give the position as attributes.
        reason, _, position = str(error).rpartition(" (at ")
        found = re.match(r"line (\d+)", position)
        number = int(found[1]) if found else _last_opened(lines)
        raise refusal(number, _remedy(lines[number - 1], reason)) from None
    except (RecursionError, ValueError):
        raise SettingsError(f"{path} is not a settings file; `tcspc-hd init` writes one.") from None

    for number, line in enumerate(lines, start=1):
        if _WINDOWS_PATH.match(line):
            raise refusal(number, _BACKSLASH_REMEDY)
    # If what stands for the unknown characters makes no difference, they are all in comments.
    if UNDECODED in text and repr(values) != repr(tomllib.loads(text.replace(UNDECODED, "?"))):
        damaged = [index for index, line in enumerate(lines) if UNDECODED in line]
        index = min(damaged, key=lambda index: UNDECODED not in lines[index].partition("#")[0])
        raise refusal(index + 1, _ENCODING_REMEDY)
    return values


def _read(path: Path) -> str:
    try:
        with open_text(path) as file:
            text = file.read(_MOST_CHARACTERS + 1)
    except InputError as error:
        raise SettingsError(str(error)) from None
    if len(text) > _MOST_CHARACTERS:
        raise SettingsError(f"{path} is too large to be settings; `tcspc-hd init` writes a file.")
    if not text.strip():
        # More likely a failed save than a wish to run the simulator.
        raise SettingsError(f"{path} is empty; `tcspc-hd init` writes a settings file.")
    return text


def _last_opened(lines: list[str]) -> int:
    """Return the number of the line to blame when the file ends in the middle of something."""
    for marks in (('"""', "'''"), ("'",)):
        odd = [
            number
            for number, line in enumerate(lines, start=1)
            if any(line.partition("#")[0].count(mark) % 2 for mark in marks)
        ]
        if len(odd) % 2:
            return odd[-1]
    return max(number for number, line in enumerate(lines, start=1) if line.strip())


def _remedy(line: str, reason: str) -> str:
    code = line.partition("#")[0]
    if "twice" in reason or "overwrite" in reason:
        return "this is given twice; keep only one"
    if UNDECODED in code:
        return _ENCODING_REMEDY
    if _CURLY_QUOTES.search(code):
        return 'replace the curly quotes by straight ones (")'
    if "\\" in code and '"' in code:
        return _BACKSLASH_REMEDY
    if hidden := [c for c in code if not c.isprintable() and c != "\t"]:
        return f"it holds the invisible character U+{ord(hidden[0]):04X}; type the line again"
    if assignment := _ASSIGNMENT.match(line):
        name, value = assignment[1], assignment[2].strip()
        if not value:
            return "the value is missing; give one, or remove the line"
        if value.lower() in ("true", "false"):
            return f"write {name} = {value.lower()}"
        if not re.search("[\"'\\[{]", value):
            return f'write {name} = "{excerpt(value)}"'
        if value.count('"') % 2 or value.count("'") % 2:
            return "a quote is not closed; close it"
        if value.startswith("["):
            return f'write a list with commas and quotes, such as {name} = ["1 ns", "4 ns"]'
    return f'{reason[0].lower()}{reason[1:]}; write [section], key = "value" or # comment'
