"""From a scope's codes and sample numbers to volts and seconds."""

import math
from dataclasses import asdict, dataclass
from typing import Self

from tcspc_hd.drivers._interfaces import RecordFormat

SATURATED_WORD = 32_512
"""Where the coarsest converter, of 8 bits, stops in either direction if it has no clip code."""
INFINIIUM_MARKERS = 31_232
"""An Infiniium's words from here up mark holes and clipping, at either end of the range."""


@dataclass(frozen=True)
class Scaling:
    sample_interval: float
    start_time: float
    volts_per_code: float
    volts_at_zero: float

    def __str__(self) -> str:
        return (
            f"{self.volts_per_code:g} V per code about {self.volts_at_zero:g} V, "
            f"every {self.sample_interval:g} s from {self.start_time:g} s"
        )

    @classmethod
    def of(cls, format: RecordFormat) -> Self:
        return cls(
            format.sample_interval, format.start_time, format.volts_per_code, format.volts_at_zero
        )

    def matches(self, format: RecordFormat) -> bool:
        return (
            math.isclose(self.sample_interval, format.sample_interval, rel_tol=1e-6)
            and math.isclose(self.volts_per_code, format.volts_per_code, rel_tol=1e-6)
            and abs(self.volts_at_zero - format.volts_at_zero) < format.volts_per_code
            # A trigger falls anywhere between two ticks of the sample clock.
            and abs(self.start_time - format.start_time) <= format.sample_interval
        )

    def screen(self, full_scale: float, offset: float) -> tuple[int, int]:
        """The codes at the bottom and the top of the range."""
        bottom, top = (
            round((offset + side * full_scale - self.volts_at_zero) / self.volts_per_code)
            for side in (-0.5, 0.5)
        )
        return bottom, top

    def format(self, samples: int, max_shots: int, *limits: tuple[int, int]) -> RecordFormat:
        """A code is valid if it lies strictly inside each of the `limits`."""
        return RecordFormat(
            **asdict(self),
            samples=samples,
            lowest_code=max(bottom for bottom, _ in limits) + 1,
            highest_code=min(top for _, top in limits) - 1,
            max_shots=max_shots,
        )


def same_meaning(format: RecordFormat, earlier: RecordFormat) -> bool:
    """Whether a sample means the same in both."""
    layouts = {(each.samples, each.lowest_code, each.highest_code) for each in (format, earlier)}
    return len(layouts) == 1 and Scaling.of(earlier).matches(format)
