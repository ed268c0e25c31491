"""The calibrated covariance between time bins, with and without the light."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import toeplitz

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._lags import lag_means
from tcspc_hd.analysis._estimates._mean_photons import EpochScale, epoch_scales
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun
from tcspc_hd.analysis._proof._calibration import rounding_variance

# With fewer shots for each bin, the matrix is mostly noise and can hardly be inverted.
_FEWEST_SHOTS_A_BIN = 4
# Leaving out the shots that clipped takes away the brightest ones.
_MOST_CLIPPED = 0.02
_NOT_KEPT = "it was switched off, or tcspc-hd 0.1 wrote the shots"


def missing_covariance(runs: list[CalibratedRun]) -> str | None:
    """Why the covariance of these runs cannot be used, and the remedy; None if it can."""
    for run in runs:
        ledger, total = run.ledger, run.ledger.total
        if len(ledger.grid.origin) < 2:
            return "There is only one time bin, so there is no covariance between bins."
        if not ledger.grid.covariance_span:
            return (
                f"The run file holds no covariance between time bins: {_NOT_KEPT}. Import the "
                "records again, re-bin the run if it kept them, or take a new run with "
                "acquisition.keep_covariance = true."
            )
        fewest = _FEWEST_SHOTS_A_BIN * ledger.grid.covariance_bins
        tallies = {"signal": total.signal}
        if _has_vacuum_records(run):
            tallies["vacuum"] = total.vacuum
        for kind, tally in tallies.items():
            kept = tally.covariance.shots if tally.covariance else 0
            most_clipped = min(tally.shots - kept, int(tally.clipped.sum()))
            if not kept and most_clipped < tally.shots:  # borrowed vacuum, or chosen slices
                return (
                    f"These {kind} shots have no covariance between time bins: {_NOT_KEPT}. Use "
                    f"{kind} shots that have it."
                )
            if most_clipped > _MOST_CLIPPED * tally.shots:
                return (
                    f"Only {kept:,} of the {tally.shots:,} {kind} shots are in the covariance "
                    "between time bins, which leaves out every shot that clipped. Increase the "
                    "digitiser's full scale."
                )
            if kept < fewest:
                return (
                    f"The covariance between time bins has {kept:,} {kind} shots, and needs at "
                    f"least {fewest:,}. Take more shots."
                )
    return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Covariances:
    """Matrices over the covariance bins, scaled so that the vacuum's mean variance is 1/2.

    Signal less vacuum is then Re <a_s^+ a_t> of the detected light, as the detector passes it.
    """

    signal: Floats
    vacuum: Floats
    """If there are no whole records of vacuum, what a pre-trigger window or a variance implies."""
    dark: Floats | None
    shots: float
    vacuum_shots: float
    """As many as give its noise. Infinite if there are no whole records of vacuum."""
    dark_shots: float = math.inf
    span: int
    """Time bins in a covariance bin."""
    efficiency: float
    _epochs: list[tuple[EpochScale, float]]
    """Each with what its raw products are multiplied by, to add up to `signal`."""

    @classmethod
    def of(cls, runs: list[CalibratedRun]) -> "Covariances":
        """The average over the shots, each epoch under its own scale. See `missing_covariance`."""
        epochs = [each for each in epoch_scales(runs) if each.calibration.signal.covariance]
        counts = [_signal(each).shots for each in epochs]
        shares = np.divide(counts, sum(counts))
        levels = [e.variance.mean() + rounding_variance(e.run.ledger.grid) for e in epochs]
        scales = shares / levels
        vacua = [_vacuum(each, level) for each, level in zip(epochs, levels, strict=True)]
        vacuum = np.tensordot(scales, [matrix for matrix, _ in vacua], 1)
        unit = 2 * vacuum.diagonal().mean()
        darks = [each.run.ledger.dark.covariance for each in epochs]
        dark = None
        if all(darks):
            dark = np.tensordot(scales / unit, [each.covariance() for each in darks if each], 1)
        noise = float(
            sum(share**2 / shots for share, (_, shots) in zip(shares, vacua, strict=True))
        )
        return cls(
            signal=np.tensordot(scales / unit, [_signal(e).covariance() for e in epochs], 1),
            vacuum=vacuum / unit,
            dark=dark,
            shots=sum(counts),
            vacuum_shots=1 / noise if noise else math.inf,
            dark_shots=min((each.shots for each in darks if each), default=math.inf),
            span=runs[0].ledger.grid.covariance_span or 1,
            efficiency=float(shares @ [each.efficiency for each in epochs]),
            _epochs=list(zip(epochs, scales / unit / counts, strict=True)),
        )

    @cached_property
    def vacuum_unsteadiness(self) -> float:
        """How far the vacuum's correlations depend on when in the record they are taken.

        It is chi-square less its degrees of freedom, or 0 if chance may have given that.
        """
        if math.isinf(self.vacuum_shots):
            return 0.0
        spreads = np.sqrt(np.maximum(self.vacuum.diagonal(), 1e-12))
        correlations = self.vacuum / np.outer(spreads, spreads)
        steady = toeplitz(lag_means(correlations))
        variances, directions = np.linalg.eigh((steady + correlations) / 2)
        whitening = directions / np.sqrt(np.maximum(variances, 0.05))
        residuals = whitening.T @ (correlations - steady) @ whitening
        freedom = len(steady) * (len(steady) - 1) / 2
        excess = self.vacuum_shots / 2 * float(np.vdot(residuals, residuals)) - freedom
        return excess if excess > 0.05 * freedom + 4 * math.sqrt(2 * freedom) else 0.0

    def scatter(self, weights: Floats) -> tuple[float, float]:
        """The variance of sum(weights * signal) that independent groups of shots show.

        It holds for any light, Gaussian or not. The second number is its degrees of freedom.
        """
        variances, degrees = self.scatters(weights[None])
        return float(variances[0]), degrees

    def scatters(self, stack: Floats) -> tuple[Floats, float]:
        """`scatter` for many matrices of weights at once."""
        weights = stack.reshape(len(stack), self.signal.size)
        variance, sizes, shots, epochs = np.zeros(len(stack)), [], 0, 0
        for epoch, scale in self._epochs:
            groups = [group.covariance for group in epoch.calibration.groups if group.covariance]
            counts = np.array([group.shots for group in groups])
            shots += counts.sum()
            if len(groups) > 1:
                centre = _signal(epoch).mean
                products = np.array([group.products_about(centre).ravel() for group in groups])
                sums = scale * (products @ weights.T)
                shares = counts[:, None] / counts.sum()
                variance += (np.square(sums - shares * sums.sum(axis=0)) / (1 - shares)).sum(axis=0)
                sizes += counts.tolist()
                epochs += 1
        if not sizes:
            return variance, 0.0
        # An epoch of one group shows no scatter, so the others stand in for it.
        degrees = sum(sizes) ** 2 / sum(size**2 for size in sizes) - epochs
        return variance * shots / sum(sizes), degrees


def _has_vacuum_records(run: CalibratedRun) -> bool:
    return run.ledger.vacuum_source not in ("pretrigger", "variance")


def _signal(epoch: EpochScale) -> CovarianceSums:
    sums = epoch.calibration.signal.covariance
    assert sums is not None
    return sums


def _vacuum(epoch: EpochScale, level: float) -> tuple[Floats, float]:
    """In raw units, and its number of shots. `level` is the variance of one time bin."""
    ledger = epoch.run.ledger
    bins, span = ledger.grid.covariance_bins, ledger.grid.covariance_span or 1
    if _has_vacuum_records(epoch.run):
        own = next(each.vacuum for each in ledger.epochs if each.signal is epoch.calibration.signal)
        sums = own.covariance or ledger.total.vacuum.covariance
        assert sums is not None
        return sums.covariance(), sums.shots
    autocovariance = np.zeros(bins)
    window = len(ledger.total.vacuum.sum) // span if ledger.vacuum_source == "pretrigger" else 0
    if not window:
        autocovariance[0] = span * level
    else:  # tapered, since an autocovariance that is cut short need not be one
        known = lag_means(_signal(epoch).covariance()[:window, :window])
        autocovariance[:window] = known * (1 - np.arange(window) / window)
    return toeplitz(autocovariance), math.inf
