"""The stretch of a record that a fit or a g2 is of."""

from typing import Any

from tcspc_hd._input._arguments import Quantity, quantity
from tcspc_hd.errors import InputError

TimeWindow = str | tuple[Quantity | None, Quantity | None]


def parse_window(window: Any, record: tuple[float, float]) -> tuple[float | None, float | None]:
    """Either end may be left open. `record` is when the time bins begin and end."""
    if window is None:
        return None, None
    ends = [end.strip() or None for end in window.split(":")] if isinstance(window, str) else window
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The window is {window!r}; give START:END, such as 60ns:400ns or :400ns.")
    start, end = (None if each is None else quantity("window", each, "s") for each in ends)
    for each, time in zip(ends, (start, end), strict=True):
        # Otherwise 400, meant as nanoseconds, would silently stand for the whole record.
        if time is not None and abs(time - record[0]) > 100 * (record[1] - record[0]):
            raise InputError(
                f"The window's {each} is far outside the record, which runs from {record[0]:g} to "
                f"{record[1]:g} s. Give each end with its unit, such as 60ns:400ns."
            )
    if start is not None and end is not None and start >= end:
        raise InputError(f"The window {window!r} ends before it starts; give START:END.")
    return start, end
