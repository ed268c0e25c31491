"""The base of every group of settings: frozen, strict, and failing only with a SettingsError."""

from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, Self

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from tcspc_hd._settings._keys import Key, KeyPath, subsections_of
from tcspc_hd._settings._problems import InvalidSettingsError, SettingProblem, problems_in
from tcspc_hd.errors import InputError, SettingsError


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **values: Any) -> None:
        problems: list[SettingProblem] = []
        try:
            super().__init__(**values)
        except ValidationError as error:
            problems = problems_in(error, type(self))
            # Defaults stand in for the bad keys, so that conflicts among the rest show now too.
            super().__init__(**_without(values, [problem.path for problem in problems]))
        doubtful = [path for problem in problems for path in (problem.path, *problem.related)]
        for conflict in self._conflicts():
            involved = (conflict.path, *conflict.related)
            if not any(path[: len(bad)] == bad for path in involved for bad in doubtful):
                problems.append(conflict)
        if problems:
            raise InvalidSettingsError.of(problems)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise SettingsError(
            "Settings cannot be changed in place; make new ones, as in "
            'settings.replace(acquisition={"shots": 1000}).'
        )

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Make settings from a dictionary.

        Parameters
        ----------
        values : dict
            Keys nested as in the settings file. Missing ones take their defaults.

        Returns
        -------
        Settings
            The checked settings.

        Raises
        ------
        SettingsError
            If any key cannot be used.

        Examples
        --------
        >>> import tcspc_hd
        >>> tcspc_hd.Settings.from_dict({"vacuum": {"ratio": 0.5}}).vacuum.ratio
        0.5
        """
        if not isinstance(values, Mapping):
            raise SettingsError(f"Settings must be a dictionary, not {type(values).__name__}.")
        return cls(**_named(values))

    def to_dict(self) -> dict[str, Any]:
        """Give every key and its value.

        Returns
        -------
        dict
            Nested as in the settings file, in SI units, and fit for JSON.

        Examples
        --------
        >>> import tcspc_hd
        >>> tcspc_hd.Settings().to_dict()["acquisition"]["bin_width"]
        5e-09
        """
        return self.model_dump(mode="json")

    def replace(self, /, **changes: Any) -> Self:
        """Make a copy with some keys changed.

        Parameters
        ----------
        **changes
            Sections by name, each as a dictionary of the keys to change. None clears an optional
            key.

        Returns
        -------
        Settings
            The checked copy.

        Raises
        ------
        SettingsError
            If a key is unknown, or its value cannot be used.

        Examples
        --------
        >>> import tcspc_hd
        >>> tcspc_hd.Settings().replace(acquisition={"duration": "2 min"}).acquisition.duration
        120.0
        """
        return self.from_dict(_merged(self.to_dict(), changes))

    def _conflicts(self) -> Iterable[SettingProblem]:
        """What is wrong between keys that are each valid alone."""
        return ()

    @field_validator("*", mode="before")
    @classmethod
    def _parse(cls, value: object, info: ValidationInfo) -> object:
        name = str(info.field_name)
        section = subsections_of(cls).get(name)
        if section is None:
            return Key.of(cls.model_fields[name]).parse(value)
        if isinstance(value, section):
            return value
        if isinstance(value, Mapping):
            return _named(value)
        raise InputError(f"must be a section, [{name}], with keys under it")


def _named(values: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): value for name, value in values.items()}


def _merged(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for name, change in changes.items():
        are_sections = isinstance(change, Mapping) and isinstance(values.get(name), Mapping)
        merged[name] = _merged(values[name], change) if are_sections else change
    return merged


def _without(values: Mapping[str, Any], paths: list[KeyPath]) -> dict[str, Any]:
    kept = {}
    for name, value in _named(values).items():
        below = [path[1:] for path in paths if path[0] == name]
        if () not in below:
            kept[name] = _without(value, below) if below else value
    return kept
