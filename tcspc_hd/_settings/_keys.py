"""What is known about one key: all that a file, a message or a form needs to present it."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from tcspc_hd._input._arguments import bare_seconds
from tcspc_hd._input._units import format_quantity, parse_count, parse_fraction, parse_quantity
from tcspc_hd.errors import InputError

KeyPath = tuple[str, ...]
FRACTION = "fraction"
"""The unit of a number that may be given in per cent."""

_LIMITS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def key(
    default: object,
    description: str,
    *,
    unit: str = "",
    example: object = None,
    choices: Callable[[], tuple[str, ...]] = tuple,
    **limits: float,
) -> Any:
    """Declare a key. `limits` are above, at_least, below and at_most, in SI.

    `example` is what a settings file shows, commented out, while an optional key is unset.
    `choices` gives the words that a text may be, where they are known only at run time.
    """
    extra: dict[str, Any] = {"unit": unit, "limits": limits, "choices": choices}
    examples = None if example is None else [example]
    return Field(default, description=description, examples=examples, json_schema_extra=extra)


@dataclass(frozen=True, kw_only=True)
class Key:
    """One setting. For a list, `kind`, `unit` and `limits` are those of each item."""

    description: str
    default: Any
    example: Any
    kind: type
    """One of bool, int, float and str."""
    unit: str
    limits: dict[str, float]
    choices: tuple[str, ...]
    is_list: bool
    is_optional: bool

    @classmethod
    def of(cls, field: FieldInfo) -> "Key":
        annotation: Any = field.annotation
        if is_optional := get_origin(annotation) in (Union, UnionType):
            annotation = get_args(annotation)[0]
        if is_list := get_origin(annotation) is tuple:
            annotation = get_args(annotation)[0]
        extra: Any = field.json_schema_extra
        choices = get_args(annotation) if get_origin(annotation) is Literal else extra["choices"]()
        return cls(
            description=field.description or "",
            default=field.default,
            example=field.examples[0] if field.examples else None,
            kind=str if choices else annotation,
            unit=extra["unit"],
            limits=extra["limits"],
            choices=choices,
            is_list=is_list,
            is_optional=is_optional,
        )

    @property
    def allowed(self) -> str:
        """The choices or the limits in words; empty if there are none."""
        if self.choices:
            *others, last = (f'"{choice}"' for choice in self.choices)
            return f"{', '.join(others)} or {last}" if others else last
        limits = {name: self.format(limit) for name, limit in self.limits.items()}
        if limits.keys() == {"at_least", "at_most"}:
            return "from {at_least} to {at_most}".format_map(limits)
        return " and ".join(f"{name.replace('_', ' ')} {text}" for name, text in limits.items())

    @property
    def has_unit(self) -> bool:
        return self.unit not in ("", FRACTION)

    def format(self, number: float) -> str:
        """Return one number as text that `parse` reads back exactly."""
        if self.kind is int:
            return str(number)
        return format_quantity(number, self.unit if self.has_unit else "")

    def parse(self, value: Any) -> Any:
        """Return a value as typed in its stored form, or raise an InputError with the remedy."""
        if value is None:
            if self.is_optional:
                return None
            raise InputError("cannot be unset; give a value, or leave the key out")
        if not self.is_list:
            return self._parse_item(value)
        items = value.tolist() if hasattr(value, "tolist") else value  # A numpy array will do.
        if isinstance(items, str) or not isinstance(items, Sequence):
            items = [items]
        if not items:
            raise InputError("is empty; give at least one value, or leave the key out")
        return tuple(map(self._parse_item, items))

    def _parse_item(self, value: Any) -> Any:
        if self.kind is str:
            return self._parse_choice(value) if self.choices else _parse_text(value)
        if self.kind is bool:
            return _parse_switch(value)
        number: float
        if self.kind is int:
            number = parse_count(value)
        elif self.unit == FRACTION:
            number = parse_fraction(value)
        else:
            number = parse_quantity(value, self.unit)
        if not all(_LIMITS[name](number, limit) for name, limit in self.limits.items()):
            hint = ""
            if self.has_unit and number and (not isinstance(value, str) or bare_seconds(value)):
                hint = f" (a number without a unit is in {self.unit}); add a unit"
            raise InputError(f"must be {self.allowed}{hint}")
        return number

    def _parse_choice(self, value: object) -> str:
        for choice in self.choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        raise InputError(f"must be {self.allowed}")


def subsections_of(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: type(field.default)
        for name, field in model.model_fields.items()
        if isinstance(field.default, BaseModel)
    }


def keys_of(model: type[BaseModel]) -> Iterator[tuple[KeyPath, Key]]:
    """Yield every key in and below `model` with its path, in the order of a settings file."""
    subsections = subsections_of(model)
    for name, field in model.model_fields.items():
        if name in subsections:
            yield from (((name, *path), found) for path, found in keys_of(subsections[name]))
        else:
            yield (name,), Key.of(field)


def _parse_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError("must be text; put it in quotes")
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError("holds bytes that are not text; type it again")
    return value


def _parse_switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise InputError("must be true or false")
    return word == "true"
