"""The light in chosen combinations of the time bins, with its standard error."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._vacuum_lines import baseline_noise
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun

# With a smaller share of shot noise, the dark record's own noise would rule the correction.
_LEAST_SHOT_NOISE = 0.05
# A detector's slow response can raise the vacuum at zero frequency by a smaller share than this.
_LEAST_BASELINE = 0.02


@dataclass(frozen=True, eq=False)
class Comparison:
    """The signal's covariance with the vacuum's, and how far the vacuum's can be trusted."""

    covariances: Covariances
    drift: float = 0.0
    """The share of its variance by which the signal's vacuum may have differed."""
    has_vacuum_records: bool = True

    @classmethod
    def of(cls, runs: list[CalibratedRun]) -> "Comparison":
        covariances = Covariances.of(runs)
        sources = {run.ledger.vacuum_source for run in runs}
        if "pretrigger" in sources:  # each shot's window adds about as much noise as a record would
            shots = min(covariances.shots, covariances.vacuum_shots)
            covariances = replace(covariances, vacuum_shots=shots)
        drift = max(run.drift_allowance for run in runs)
        return cls(covariances, drift, not sources & {"pretrigger", "variance"})

    @property
    def baseline(self) -> float:
        """What hum and wander clearly add to the vacuum's variance along a flat line."""
        vacuum = self.covariances.vacuum
        seen, error = baseline_noise(vacuum, self.covariances.vacuum_shots)
        is_clear = seen > _LEAST_BASELINE * vacuum.sum() / len(vacuum) + 3 * error
        return seen if is_clear and self.has_vacuum_records else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Projections:
    """Each array has one value for each combination."""

    ratio: Floats
    """Of the signal's variance to the vacuum's."""
    ratio_variance: Floats
    unsteady_variance: Floats
    """The part of that which steady Gaussian noise would not have."""
    degrees: float
    """Of freedom, of the scatter between groups of shots that shows it."""
    efficiency: Floats
    efficiency_variance: Floats
    """Of its relative error."""

    @classmethod
    def of(cls, comparison: Comparison, vectors: Floats) -> "Projections":
        """`vectors` is (combinations, parts, bins). The variances of the parts are added."""
        covariances = comparison.covariances

        def moments(matrix: Floats, shots: float) -> tuple[Floats, Floats]:
            """The variance that each combination has, and the square of its Gaussian error."""
            parts = vectors @ matrix @ vectors.mT
            return parts.trace(axis1=1, axis2=2), 2 * np.square(parts).sum(axis=(1, 2)) / shots

        signal, gaussian = moments(covariances.signal, covariances.shots)
        vacuum, vacuum_variance = moments(covariances.vacuum, covariances.vacuum_shots)
        vacuum = np.maximum(vacuum, 1e-12)
        scatter, degrees = covariances.scatters(vectors.mT @ vectors)
        signal_variance = scatter if degrees >= FEWEST_DEGREES else np.maximum(scatter, gaussian)
        ratio = signal / vacuum

        # Electronic noise acts as a loss, and may be stronger or weaker here than in one bin.
        dark = np.zeros_like(covariances.vacuum) if covariances.dark is None else covariances.dark
        optical = covariances.efficiency / _shot_noise(dark.trace(), covariances.vacuum.trace())
        if baseline := comparison.baseline:  # the dark record has seen its own amount of it
            dark = dark + (baseline - baseline_noise(dark, math.inf)[0]) / len(dark)
        electronic, electronic_variance = moments(dark, covariances.dark_shots)
        share = _shot_noise(electronic, vacuum)
        return cls(
            ratio=ratio,
            ratio_variance=(signal_variance + ratio**2 * vacuum_variance) / vacuum**2,
            unsteady_variance=np.maximum(scatter - gaussian, 0) / vacuum**2,
            degrees=degrees,
            efficiency=optical * share,
            efficiency_variance=electronic_variance / (share * vacuum) ** 2,
        )

    def photons(self, ratio: Floats, growth: Floats | float, drift: float) -> tuple[Floats, Floats]:
        """Mean photon numbers and standard errors, from `ratio` with any bias taken out.

        Doing so multiplied its variance by `growth`. `drift` is two standard errors of the scale.
        """
        # The vacuum has no groups of shots, so take it to be as unsteady as the signal.
        variance = growth * (self.ratio_variance + self.unsteady_variance)
        variance += (ratio * drift / 2) ** 2
        variance += (ratio - 1) ** 2 * self.efficiency_variance
        return (ratio - 1) / (2 * self.efficiency), np.sqrt(variance) / (2 * self.efficiency)


def _shot_noise(electronic: Floats, vacuum: Floats) -> Floats:
    """Its share of the vacuum's variance."""
    return np.maximum(1 - electronic / vacuum, _LEAST_SHOT_NOISE)
