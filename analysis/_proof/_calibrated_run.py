"""A run with its calibration worked out: what every analysis of it starts from."""

from dataclasses import dataclass
from typing import Literal

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._proof._calibration import (
    Calibration,
    Detection,
    Scale,
    calibrate,
    drift_allowance,
    electronic_noise,
    is_pooled,
    stated_calibration,
)

CALIBRATION_SHARE = 0.1
"""Of a bound's risk. Widths grow only as the root of ln(1 / risk), so a small share is enough."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibratedRun:
    ledger: Ledger
    calibrations: list[Calibration]
    detection: Detection
    scale: Scale
    shared_scale: bool
    """Whether the time bins have one error of scale between them."""
    drift_allowance: float

    @classmethod
    def of(
        cls, ledger: Ledger, efficiency: float, scale: Scale, risk: float, runs: int = 1
    ) -> "CalibratedRun":
        """For bounds that have `risk`, and rest on the calibrations of `runs` runs."""
        own_risk = CALIBRATION_SHARE * risk / runs
        if ledger.vacuum_variance is None:
            calibrations = calibrate(ledger, scale, own_risk, risk)
        else:
            calibrations = [stated_calibration(ledger, ledger.vacuum_variance)]
        return cls(
            ledger=ledger,
            calibrations=calibrations,
            detection=Detection(efficiency, electronic_noise(ledger, own_risk)),
            scale=scale,
            shared_scale=is_pooled(ledger, scale) or ledger.vacuum_source == "pretrigger",
            drift_allowance=drift_allowance(ledger),
        )

    @property
    def shots(self) -> int:
        return self.ledger.total.signal.shots

    @property
    def variance(self) -> float:
        """Of the vacuum in raw units, over all bins and epochs."""
        total = sum(c.signal.shots * float(c.variance.estimate.mean()) for c in self.calibrations)
        return max(total / self.shots, 1e-300)

    @property
    def efficiency(self) -> float:
        return self.detection.efficiency(self.variance)

    @property
    def scale_variance(self) -> float:
        """Of the relative error in the vacuum's variance, as far as its shots make it."""
        shots = self.shots
        return sum((c.signal.shots / shots * c.variance_error) ** 2 for c in self.calibrations)

    @property
    def drift_variance(self) -> float:
        """The same from drift, which all time bins share."""
        return (self.drift_allowance / 2) ** 2

    @property
    def shared_scale_variance(self) -> float:
        """The part of those two that all time bins share."""
        return self.drift_variance + (self.scale_variance if self.shared_scale else 0.0)

    @property
    def own_scale_variance(self) -> float:
        """The part that each time bin has for itself."""
        return 0.0 if self.shared_scale else self.scale_variance

    @property
    def efficiency_variance(self) -> float:
        """Of the relative error in the efficiency, from that of the electronic noise."""
        noise = self.detection.noise  # its limits lie about five standard errors to either side
        error = self.detection.optical * (noise.high - noise.low) / 10 / self.variance
        return (error / self.efficiency) ** 2


def missing_data(ledger: Ledger) -> Literal["no signal shots", "too few vacuum shots"] | None:
    """What keeps a run from being calibrated."""
    if not ledger.total.signal.shots:
        return "no signal shots"
    if ledger.vacuum_variance is None and ledger.total.vacuum.shots < 2:
        return "too few vacuum shots"
    return None


def shot_shares(runs: list[CalibratedRun]) -> list[float]:
    """Each run's part in their average."""
    return [run.shots / sum(each.shots for each in runs) for run in runs]
