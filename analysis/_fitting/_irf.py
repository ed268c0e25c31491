"""A measured instrument response (IRF), without its background, on the decay's time axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tcspc_hd.analysis._arrays import Flags, Floats
from tcspc_hd.errors import InputError

_SIGNIFICANCE = 4.5
_FEWEST_BACKGROUND_BINS = 8


@dataclass(frozen=True, eq=False)
class MeasuredIrf:
    edges: Floats
    """Of its own bins, which need not be the decay's."""
    values: Floats
    errors: Floats
    background_error: float
    """Of what was taken off every value."""

    @classmethod
    def cleaned(
        cls, edges: Floats, values: Floats, errors: Floats | None, period: float | None
    ) -> "MeasuredIrf":
        """The part that stands out of the noise. Without `errors`, the values are counts."""
        peak = int(values.argmax())
        width = bins_across(values - np.median(values))
        quiet = _background_bins(values, peak, width)
        background = float(quiet.mean()) if len(quiet) else 0.0
        if errors is None and (values % 1).any():  # scaled, so no longer counts
            errors = np.full(len(values), quiet.std() if len(quiet) else 0.0)
        elif errors is None:
            errors = np.sqrt(np.maximum(values, background))
        light = values - background
        stands_out = _stands_out(light, errors, width)
        near = np.zeros(len(values), bool)
        near[recorded_bins(values)] = True
        if period:  # the model repeats the pulse itself
            since = edges[:-1] - edges[peak]
            near &= (-period / 4 <= since) & (since < 3 * period / 4)
        if not len(lit := np.flatnonzero(stands_out & near)):
            raise InputError(
                "The instrument response shows no pulse above its noise. Check that it is the "
                "file you meant, or record it for longer."
            )
        kept = np.flatnonzero(near)
        first, stop = max(lit[0] - width, kept[0]), min(lit[-1] + 2 * width, kept[-1]) + 1
        # A faint tail shows only when many bins are added, and may hold much of the light.
        rest = slice(stop, kept[-1] + 1)
        left, noise = (np.cumsum(each[rest][::-1])[::-1] for each in (light, errors**2))
        if len(left) and (np.cumsum(light[rest]) > 3 * np.sqrt(np.cumsum(errors[rest] ** 2))).any():
            stop += int(np.argmax(np.append(left < np.sqrt(noise), True)))
        background_error = float(quiet.std() / np.sqrt(len(quiet))) if len(quiet) else 0.0
        return cls(edges[first : stop + 1], light[first:stop], errors[first:stop], background_error)

    @property
    def centre(self) -> float:
        """Of its upper half."""
        top = np.maximum(self.values - self.values.max() / 2, 0)
        return float(top @ (self.edges[:-1] + self.edges[1:]) / 2 / top.sum())

    @property
    def bin_width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    def cumulative(self, times: Floats) -> Floats:
        """The share of it that comes before each time."""
        return np.asarray(self._spline(np.clip(times, self.edges[0], self.edges[-1])))

    def repeats(self, count: int) -> Iterator["MeasuredIrf"]:
        """As it might have come out of other measurements."""
        random = np.random.default_rng(0)
        for _ in range(count):
            shift = random.normal(0, self.background_error)
            yield replace(self, values=random.normal(self.values + shift, self.errors))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # slow to import

        below = np.append(0, np.cumsum(self.values))
        return PchipInterpolator(self.edges, below / below[-1])


def bins_across(light: Floats) -> int:
    """Its full width at half maximum."""
    return int((light > light.max() / 2).sum())


def _stands_out(light: Floats, errors: Floats, width: int) -> Flags:
    window = np.ones(min(max(width, 1), len(light)))
    noise = np.sqrt(np.convolve(errors**2, window, "same"))
    return np.convolve(light, window, "same") > _SIGNIFICANCE * noise


def _background_bins(values: Floats, peak: int, width: int) -> Floats:
    """Those before the pulse or, failing that, the last quarter if it is well after it."""
    recorded = recorded_bins(values)
    before = values[recorded.start : max(peak - 3 * width, 0)]
    if len(before) >= _FEWEST_BACKGROUND_BINS:
        return before
    after = values[max(recorded.stop * 3 // 4, peak + 10 * width) : recorded.stop]
    return after if len(after) >= _FEWEST_BACKGROUND_BINS else before[:0]


def recorded_bins(counts: Floats) -> slice:
    """Without the runs of zeros at the ends that lie outside a counter's range."""
    filled = np.flatnonzero(counts)
    if not len(filled) or np.ptp(filled) < 100:  # too short to have a background at its ends
        return slice(0, len(counts))
    first, stop = int(filled[0]), int(filled[-1]) + 1
    ends = counts[first:stop][:30], counts[first:stop][-30:]
    level = min(float(end.mean()) for end in ends)
    # Zeros are real where so few counts were to be expected anyway.
    return slice(
        first if level * first > 15 and level >= 0.5 else 0,
        stop if ends[1].mean() * (len(counts) - stop) > 15 and level >= 0.5 else len(counts),
    )
