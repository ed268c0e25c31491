"""From the user's times and the files' to shots of whole time bins."""

import math
from dataclasses import dataclass

from tcspc_hd._importing._agreement import TOLERANCE
from tcspc_hd._importing._axis import fits_bare_step
from tcspc_hd._importing._cutting import cropped, cut_at_period
from tcspc_hd._importing._records import Records
from tcspc_hd._input._units import format_quantity, quantity_text
from tcspc_hd._limits import MOST_BINS, MOST_SAMPLES_PER_BIN
from tcspc_hd.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Timing:
    """In seconds; None where neither the user nor a file says."""

    sample_interval: float | None
    bin_width: float | None
    period: float | None
    start: float | None
    length: float | None

    def shots_of(self, records: Records, origin: float) -> Records:
        """`origin` is the time of the first sample, common to all files unless they are cut."""
        if self.period is None and self.start is None and self.length is None:
            return records
        if self.sample_interval is None:
            raise InputError(
                f"{records.path} does not say how far apart its samples are. Give "
                "`sample_interval` (such as 1ns) with `period`, `start` or `length`."
            )
        if self.period is None:
            return cropped(records, self.sample_interval, origin, self.start, self.length)
        start = self.start or 0.0
        return cut_at_period(records, self.sample_interval, self.period, start, self.length)

    def binning(self, records: Records) -> tuple[float | None, int, int]:
        """The bin width, the samples in a bin and the number of bins."""
        interval = self.sample_interval
        width = self.bin_width or interval
        if records.samples == 1 and interval is None:
            return width, 1, 1
        if interval is None or width is None:
            raise InputError(
                f"{records.path} has {records.samples} samples a shot. Say how far apart they are "
                "with `sample_interval` (such as 1ns), or pick one column with `column`."
            )
        per_bin = round(width / interval)
        most = min(records.samples, MOST_SAMPLES_PER_BIN)
        whole = per_bin * interval
        if not 1 <= per_bin <= most or not math.isclose(whole, width, rel_tol=TOLERANCE):
            raise InputError(
                f"A bin of {format_quantity(width, 's')} is {width / interval:g} samples. Make "
                f"`bin_width` a whole number of sample intervals of {_rounded(interval)}, from 1 "
                f"to {most}."
            )
        if (bins := records.samples // per_bin) > MOST_BINS:
            raise InputError(
                f"That makes {bins} time bins, and the limit is {MOST_BINS}. Increase "
                "`bin_width`, and check that each row is one shot (`transpose=True`, if each "
                "column is). If a record holds many laser pulses, give their `period`."
            )
        return width, per_bin, bins


def agreed_interval(everything: list[Records], given: float | None) -> float | None:
    """The files' own sample interval, which has every digit, or else the one given."""
    for records in everything:
        if given and records.bare_step and not fits_bare_step(given, records.bare_step):
            raise InputError(
                f"`sample_interval` is {_rounded(given)}, but the times in {records.path} rise in "
                f"steps of {records.bare_step:g}. Give that step with its unit."
            )
        if (own := records.sample_interval) is None:
            continue
        if given is not None and not math.isclose(own, given, rel_tol=TOLERANCE):
            raise InputError(
                f"`sample_interval` is {_rounded(given)}, but {records.path} has a sample interval "
                f"of {_rounded(own)}. Leave the option out."
            )
        return own
    return given


def _rounded(seconds: float) -> str:
    return quantity_text(seconds, "s", 7)
