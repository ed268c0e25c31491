"""Everything that is wrong with some settings, as one error in the user's terms."""

import difflib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pydantic import BaseModel, ValidationError

from tcspc_hd._input._text_files import excerpt
from tcspc_hd._settings._keys import KeyPath, keys_of, subsections_of
from tcspc_hd.errors import SettingsError


@dataclass(frozen=True)
class SettingProblem:
    path: KeyPath
    value: object
    remedy: str
    related: tuple[KeyPath, ...] = ()
    """The other keys in a conflict, or the key that an unknown one was probably meant to be."""
    is_unknown: bool = False

    def __str__(self) -> str:
        *section, name = self.path
        if isinstance(self.value, dict):
            return f"[{excerpt('.'.join(self.path))}]: {self.remedy}"
        where = f"[{'.'.join(section)}] " if section else ""
        if self.value is None:
            return f"{where}{excerpt(name)}: {self.remedy}"
        value = json.dumps(self.value, ensure_ascii=False, skipkeys=True, default=str)
        return f"{where}{excerpt(name)} = {excerpt(value)}: {self.remedy}"


class InvalidSettingsError(SettingsError):
    """Keeps its problems apart, so that a form can show each beside its key."""

    problems: tuple[SettingProblem, ...] = ()

    @classmethod
    def of(
        cls, problems: Sequence[SettingProblem], source: str = "Settings"
    ) -> "InvalidSettingsError":
        if len(problems) == 1:
            error = cls(f"{source}: {problems[0]}")
        else:
            listed = "".join(f"\n  {problem}" for problem in problems)
            error = cls(f"{source}: {len(problems)} problems{listed}")
        error.problems = tuple(problems)
        return error


def problems_in(error: ValidationError, model: type[BaseModel]) -> list[SettingProblem]:
    """Translate what pydantic found in `model`."""
    # The outermost model knows the most keys, so it makes the suggestions afresh.
    return [
        _with_suggestion(problem, model) if problem.is_unknown else problem
        for problem in _flatten(error)
    ]


def _flatten(error: ValidationError) -> Iterator[SettingProblem]:
    for detail in error.errors():
        path = tuple(map(str, detail["loc"]))
        cause = detail.get("ctx", {}).get("error", detail["msg"])
        if isinstance(cause, InvalidSettingsError):
            yield from (replace(inner, path=path + inner.path) for inner in cause.problems)
        else:
            is_unknown = detail["type"] == "extra_forbidden"
            yield SettingProblem(path, detail["input"], str(cause), is_unknown=is_unknown)


def _with_suggestion(problem: SettingProblem, model: type[BaseModel]) -> SettingProblem:
    *section, name = problem.path
    name = name.strip().lower().replace("-", "_").replace(" ", "_")
    owner = model
    for part in section:
        owner = subsections_of(owner)[part]
    is_section = isinstance(problem.value, dict)
    unknown = "unknown section" if is_section else "unknown key"

    paths = [path for path, _ in keys_of(model)]
    if is_section:
        paths = list(dict.fromkeys(path[:-1] for path in paths if path[:-1]))
    if name not in owner.model_fields and (meant := [p for p in paths if p[-1] == name]):
        homes = (path if is_section else path[:-1] for path in meant)
        listed = " or ".join(f"[{'.'.join(home)}]" for home in homes)
        remedy = f"did you mean {listed}?" if is_section else f"it belongs under {listed}"
    elif close := difflib.get_close_matches(name, owner.model_fields, n=1):
        meant, remedy = [(*section, close[0])], f"did you mean {close[0]}?"
    else:
        meant, remedy = [], f"remove it, or use one of {', '.join(owner.model_fields)}"
    return replace(problem, remedy=f"{unknown}; {remedy}", related=tuple(meant))
