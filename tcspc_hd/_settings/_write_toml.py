"""Settings as a commented TOML file."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from tcspc_hd._input._text_files import UNDECODED
from tcspc_hd._settings._keys import Key, KeyPath, subsections_of

_INTRODUCTION = """\
# Settings for tcspc-hd. Run them with: tcspc-hd acquire THIS_FILE.toml -o run.h5
#
# Write a quantity in quotes with its unit, such as "5 ns"; a bare number is SI.
# A key that is left out takes its default. To set an optional key, remove the # before it.
#
# While the addresses are "simulated", no instrument is touched. To move to a real bench:
#  1. Connect the detector to the digitiser, and the trigger generator to the digitiser's trigger
#     input, the laser and the shutter. [trigger] and [shutter] name the outputs of each model.
#  2. Put each instrument's VISA address in [digitiser] and [trigger], and in [shutter] for an SC10.
#  3. Put what your laser accepts in [limits], and check the outputs, levels and repetition rate.
#  4. Without a shutter, set [shutter] driver to "manual", and block the signal when asked.
#  5. Fit [digitiser] full_scale to the noise and record_length to the decay, and put your
#     efficiency in [analysis].
"""
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\n", UNDECODED: "\\uFFFD"}


def to_toml(settings: BaseModel) -> str:
    return "\n".join([_INTRODUCTION, *_lines(settings, ())]).rstrip() + "\n"


def toml_value(key: Key, value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(toml_value(key, item) for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, int):
        return f"{value:_}" if value >= 10_000 else str(value)
    return _string(key.format(value)) if key.has_unit else repr(value)


def _lines(section: BaseModel, path: KeyPath) -> Iterator[str]:
    model = type(section)
    if path:
        yield ""
        yield from _comment(inspect.getdoc(model) or "")
        yield f"[{'.'.join(path)}]"
        yield ""
    for name, value in section:
        if name in subsections_of(model):
            yield from _lines(value, (*path, name))
            continue
        key = Key.of(model.model_fields[name])
        yield from _comment(key.description)
        # Most limits only catch a forgotten unit, and would be noise here.
        if len(key.choices) > 1:
            yield from _comment(f"One of {key.allowed}.")
        if value is None:
            yield f"# {name} = {toml_value(key, key.example)}"
        else:
            yield f"{name} = {toml_value(key, value)}"
        yield ""


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(" ".join(text.split()), width=98)]


def _string(text: str) -> str:
    escaped = "".join(map(_escape, text))
    return f'"""\n{escaped}"""' if "\n" in text else f'"{escaped}"'


def _escape(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    # Never the short forms such as \t, which the reader takes for a mistyped Windows path.
    if character.isprintable() or ord(character) > 0xFFFF:
        return character
    return f"\\u{ord(character):04X}"
