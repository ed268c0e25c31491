"""Refuses files that cannot be counted together."""

import math
from pathlib import Path

from tcspc_hd._importing._records import Records
from tcspc_hd._input._units import quantity_text
from tcspc_hd.errors import InputError

TOLERANCE = 1e-4
# In samples: the trigger falls anywhere between two of them.
_START_TOLERANCE = 1.5
_UNITS = {"sample interval": "s", "trigger delay": "s", "offset": "V", "vertical scale": "V"}
_SAME_SETTINGS = "Import only records that were taken with the same settings."


def check_distinct(everything: list[Records], output: Path) -> None:
    seen = set()
    for records in everything:
        if output.exists() and records.path.samefile(output):
            raise InputError(f"{output} is one of the files to import. Choose another output.")
        if (source := (records.path.resolve(), records.channel)) in seen:
            raise InputError(
                f"{records.path} is given twice, which would count its shots twice. Give it once "
                "or, if it holds both signal and vacuum, name the latter with `vacuum_channel`."
            )
        seen.add(source)


def check_settings(everything: list[Records], *, are_cut: bool) -> None:
    """Records that `are_cut` at a period may differ in length, and in where they start."""
    known: dict[str, tuple[Records, str | float]] = {}
    for records in everything:
        stated = {
            "sample interval": records.sample_interval,
            "unit of the samples": records.sample_unit or None,
            **records.settings,
            "trigger delay": None if are_cut else records.start_time,
        }
        for name, value in stated.items():
            if value is None:
                continue
            other, expected = known.setdefault(name, (records, value))
            if not _agree(name, value, expected, records):
                remedy = _SAME_SETTINGS
                if name == "channel":
                    remedy = "Name the files of one channel only, with a wildcard if need be."
                raise InputError(
                    f"The {name} of {records.path} is {_shown(name, value)}, but that of "
                    f"{other.path} is {_shown(name, expected)}. {remedy}"
                )
        if not are_cut and records.samples != (first := everything[0]).samples:
            raise InputError(
                f"{records.path} has {records.samples} samples a shot, but {first.path} has "
                f"{first.samples}, so the record length differs. {_SAME_SETTINGS}"
            )


def _agree(name: str, value: str | float, expected: str | float, records: Records) -> bool:
    if not isinstance(value, float) or not isinstance(expected, float):
        return value == expected
    if name == "trigger delay":
        return abs(value - expected) <= _START_TOLERANCE * (records.sample_interval or 0)
    is_code_offset = name == "offset" and records.sample_unit == "code"
    slack = (records.volts_per_unit or 0) / 2 if is_code_offset else 0
    return math.isclose(value, expected, rel_tol=TOLERANCE, abs_tol=slack)


def _shown(name: str, value: str | float) -> str:
    if not isinstance(value, float):
        return str(value)
    return quantity_text(value, _UNITS.get(name, ""), 9)
