"""What every part of a slice has in common."""

from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over some shots, which add field by field.

    The fields are all that a slice holds: a run file stores each under its own name, as the schema
    describes it. A field that holds further `Sums` is an optional *part*. It counts its own shots,
    and is None where it has none.
    """

    shots: int

    def __add__(self, other: Self) -> Self:
        if not other.shots:
            return self
        if not self.shots:
            return other
        names = (field.name for field in fields(self))
        return type(self)(**{n: _added(getattr(self, n), getattr(other, n)) for n in names})


def _added(first: Any, second: Any) -> Any:
    if first is None:
        return second
    return first if second is None else first + second
