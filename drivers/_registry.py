"""Drivers by name, or by what an instrument says it is. Other packages can add digitisers."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

ENTRY_POINT_GROUP = "tcspc_hd.digitisers"
AUTO = "auto"
BUILT_IN_DIGITISERS = ("infiniium", "infiniivision", "lecroy", "tektronix")


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=ENTRY_POINT_GROUP)}


def digitiser_names() -> tuple[str, ...]:
    return tuple(dict.fromkeys([AUTO, *BUILT_IN_DIGITISERS, *_plug_ins()]))
