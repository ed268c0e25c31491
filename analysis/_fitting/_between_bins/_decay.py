"""A decay fitted to the covariance, starting from the fit to the time bins alone."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import toeplitz

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._detector_response import (
    QUICKEST_CORNER,
    DetectorResponse,
    VacuumEvidence,
)
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._fitting._between_bins._hypothesis import Hypothesis
from tcspc_hd.analysis._fitting._between_bins._selection import (
    FEWEST_TAIL_BINS,
    Selection,
    Selector,
)
from tcspc_hd.analysis._fitting._between_bins._solver import CovarianceData
from tcspc_hd.analysis._fitting._model import MOST_COMPONENTS
from tcspc_hd.analysis._fitting._procedure import Outcome
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._fitting._rise import Rise, best_step
from tcspc_hd.errors import InputError

# The covariance shows a flaw about five times sooner than the time bins alone.
_KEENER = 5.0


class CovarianceDecay:
    """The covariance of some runs, and what is known of their detector before any fit."""

    def __init__(self, photons: MeanPhotons, bin_width: float, corner: float | None) -> None:
        """`corner` is that of the AC coupling in Hz, if it was stated."""
        covariances = Covariances.of(photons.runs)
        is_even = (
            all(run.shared_scale for run in photons.runs) and not covariances.vacuum_unsteadiness
        )
        subtracts = not is_even and math.isfinite(covariances.vacuum_shots)
        self.data = CovarianceData(covariances, VacuumEvidence.of(covariances), subtracts)
        self.unit = bin_width * covariances.span
        """The length of a covariance bin, in seconds."""
        self.stated = DetectorResponse(corner=math.tau * (corner or 0) * self.unit)
        self._photons = photons
        if self.stated.corner > QUICKEST_CORNER:
            highest = QUICKEST_CORNER / math.tau / self.unit
            raise InputError(
                f"`ac_coupling` is {corner:g} Hz, and bins this long allow a correction for at "
                f"most {highest:.3g} Hz. Check its unit: the corner is the lowest frequency that "
                "the detector passes, not its bandwidth."
            )

    @cached_property
    def known_response(self) -> DetectorResponse:
        """What the stated corner and the vacuum give, without the light's help."""
        return (self.data.vacuum and self.data.vacuum.creep(self.stated)) or self.stated

    def faint_rise(self) -> Rise | None:
        """Of coherent light that is too faint to show in single bins; None if there is none."""
        covariances = self.data.covariances
        photons, shapes = np.linalg.eigh(covariances.signal - covariances.vacuum)
        noise = math.sqrt(len(photons) * (1 / covariances.shots + 1 / covariances.vacuum_shots))
        # Detuned light fills two modes.
        profile = np.square(shapes[:, -2:]) @ np.maximum(photons[-2:] - 1.2 * noise, 0)
        if not profile.any():
            return None
        first, lifetime = best_step(profile)
        span = covariances.span
        return Rise(onset=first * span, width=0.0, lifetime=lifetime * span, settled=1.5 * span)

    def fit(self, outcome: Outcome, request: FitRequest) -> Selection | None:
        """None if the tail has too few covariance bins. `outcome` is of a tail fit."""
        span, bins = self.data.covariances.span, len(self.data.matrix)
        window, rise = outcome.solution.problem.window, outcome.rise
        may_move = request.window[0] is None
        first = window.start
        if may_move:
            first += math.floor(math.log(_KEENER) * _settling_time(outcome))
        tail = range(math.ceil(first / span), min(window.stop // span, bins))
        if len(tail) < FEWEST_TAIL_BINS:
            return None
        dark_bins = 0
        if may_move and not request.period:
            dark_bins = max(math.floor((rise.onset - max(rise.settled, 1)) / span), 0)
        start = Hypothesis(values=vars(self.stated), free=(), tail=tail, dark_bins=dark_bins)
        count = request.components or request.fewest_components
        selector = Selector(request.components or MOST_COMPONENTS, may_move)
        return selector.select(self.data, self._with_lifetimes(start, outcome, count))

    def distortion(self, selection: Selection | None) -> Floats:
        """What the detector's response has added to the mean photon number of each time bin."""
        covariances = self.data.covariances
        if selection:
            response = selection.fit.hypothesis.response
            light = selection.fit.data.matrix - toeplitz(selection.fit.heights[0])
        else:
            response, light = self.known_response, covariances.signal - covariances.vacuum
        span, bins = covariances.span, np.arange(len(self._photons.values))
        if response.is_ideal:
            return np.zeros(len(bins))
        # Only coherent light is bent, and a covariance bin holds that of all its time bins.
        added = response.distortion(light) / span / covariances.efficiency
        return np.interp(bins, span * np.arange(len(added)) + (span - 1) / 2, added)

    def _with_lifetimes(self, start: Hypothesis, outcome: Outcome, count: int) -> Hypothesis:
        solution = outcome.solutions[count - 1]
        model, values = solution.problem.model, solution.values
        is_clear = not outcome.rise.is_faint
        heights = model.shapes(values)[solution.problem.window.start] * [
            values[name] for name in model.areas
        ]
        for index, name in enumerate(model.lifetimes):
            if name in model.fixed:
                start = start.held(**{name: values[name]})
            else:
                lifetime = values[name] if is_clear or count > 1 else outcome.rise.lifetime
                start = start.freed(**{name: min(lifetime, 2.0 * model.bins)})
            if index:
                ratio = np.clip(heights[index] / max(heights[0], 1e-300), 0.02, 50)
                start = start.freed(**{f"height{index + 1}": float(ratio)})
        return replace(start, dark_bins=start.dark_bins if is_clear else 0)


def _settling_time(outcome: Outcome) -> float:
    """In which what is left of the rise falls to 1/e: the detector's, or the light's own."""
    memory = outcome.solution.problem.data.memory
    of_detector = -1 / math.log(memory) if memory > 0.02 else 0.0
    # An exponential rise that is fitted as a Gaussian gives a width of about half its time.
    return max(of_detector, 2 * outcome.rise.width if outcome.rise.width > of_detector else 0.0)
