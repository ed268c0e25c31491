"""Checks on settings, made before any instrument is touched."""

import math
from collections.abc import Mapping
from typing import TypeVar

from tcspc_hd.errors import SettingsError

Name = TypeVar("Name", bound=str)
Choice = TypeVar("Choice")


def choose(setting: str, name: str, choices: Mapping[Name, Choice]) -> Choice:
    """Look up a user's word, so that only our own text ever reaches an instrument."""
    for known, choice in choices.items():
        if known.lower() == name.lower():
            return choice
    raise SettingsError(f"{setting} is {name!r}; choose one of {', '.join(choices)}.")


def require_within(setting: str, value: float, lowest: float, highest: float, unit: str) -> None:
    if not (math.isfinite(value) and lowest <= value <= highest):
        raise SettingsError(
            f"{setting} is {value:g} {unit}; set it between {lowest:g} and {highest:g} {unit}."
        )
