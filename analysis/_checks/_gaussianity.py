"""Checks that the noise without light is Gaussian."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtr

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import NoiseLevel, cell_centres, means, variances
from tcspc_hd.analysis._accumulation._tally import Grid, Tally
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._proof._calibration import rounding_variance
from tcspc_hd.analysis._warning import FALSE_ALARM, FEWEST_SHOTS, Caution, alarm_sigmas


@dataclass(frozen=True, eq=False)
class _Shape:
    """Histograms, added over bins and epochs, beside their Gaussians."""

    seen: Floats
    expected: Floats
    kurtosis: float
    values: int

    @classmethod
    def of(cls, grid: Grid, tallies: list[Tally], bins: Ints) -> "_Shape":
        seen, expected = np.zeros((2, len(grid.edges) - 1))
        fourth, values = 0.0, 0
        for tally in tallies:
            variance, counts = variances(tally)[bins] - rounding_variance(grid), tally.counts[bins]
            if tally.shots < FEWEST_SHOTS or variance.min() <= 0 or tally.clipped[bins].mean() > 1:
                continue
            centre, sigma = means(tally)[bins, None], np.sqrt(variance)[:, None]
            model = tally.shots * np.diff(ndtr((grid.edges - centre) / sigma), axis=1)
            seen += counts.sum(axis=0)
            expected += model.sum(axis=0)
            squares = ((cell_centres(grid) - centre) / sigma) ** 2
            fourth += float(((counts - model) * squares * (squares - 6)).sum())
            values += tally.shots * len(bins)
        return cls(seen, expected, fourth / max(values, 1), values)

    def kurtosis_error(self, repeats: float) -> float:
        return math.sqrt(24 * repeats / self.values)

    def is_uneven(self, repeats: float) -> bool:
        populous = self.expected > 100
        chi_square = ((self.seen - self.expected)[populous] ** 2 / self.expected[populous]).sum()
        return bool(populous.any() and chi_square > repeats * chdtri(populous.sum(), FALSE_ALARM))


def check_shape(ledger: Ledger) -> Iterator[Caution]:
    total = ledger.total.vacuum
    vacuum = _Shape.of(ledger.grid, ledger.vacuum_by_epoch, np.arange(len(total.sum)))
    if not vacuum.values:
        return
    # Correlated bins repeat one another, which enlarges every error.
    level = NoiseLevel.of(total)
    repeats = max(level.variance_error**2 * vacuum.values / (2 * level.variance**2), 1)
    error = vacuum.kurtosis_error(repeats)
    if (
        vacuum.is_uneven(repeats)
        or abs(vacuum.kurtosis) > alarm_sigmas(1) * error + 6 / total.shots
    ):
        yield Caution(
            "vacuum-not-gaussian",
            f"The vacuum noise is not Gaussian (excess kurtosis {vacuum.kurtosis:.2g} +/- "
            f"{error:.1g}), and the bounds assume that it is. Look for interference, "
            "stray light, saturation, uneven converter codes or a fluctuating local oscillator.",
        )
    else:
        yield from _dark_bins(ledger, vacuum, repeats)


def _dark_bins(ledger: Ledger, vacuum: _Shape, repeats: float) -> Iterator[Caution]:
    """Where the vacuum is scarce, the signal's dark bins show heavy tails long before it does."""
    signal = ledger.total.signal
    photons = (variances(signal) / variances(ledger.total.vacuum).mean() - 1) / 2
    # Coherent light lowers the kurtosis by 6 n^2, and only light bunched beyond thermal raises it.
    bins = np.flatnonzero(6 * photons**2 < math.sqrt(6 / signal.shots))
    if len(bins) * signal.shots <= vacuum.values:
        return
    dark = _Shape.of(ledger.grid, [epoch.signal for epoch in ledger.epochs], bins)
    if not dark.values:
        return
    error = dark.kurtosis_error(repeats)
    doubt = math.hypot(error, vacuum.kurtosis_error(repeats))
    if alarm_sigmas(1) * error < dark.kurtosis < vacuum.kurtosis + alarm_sigmas(1) * doubt:
        yield Caution(
            "heavy-tails",
            f"The signal's darkest time bins are not Gaussian (excess kurtosis {dark.kurtosis:.2g} "
            f"+/- {error:.1g}), and the vacuum is too scarce to tell rare flashes of light from "
            "interference or a fluctuating local oscillator, which make the bounds wrong. Record "
            "as much vacuum as signal.",
        )
