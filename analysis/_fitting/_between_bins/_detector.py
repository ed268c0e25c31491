"""What the detector's response has done to a result, in words."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._between_bins._decay import CovarianceDecay
from tcspc_hd.analysis._fitting._between_bins._selection import Selection
from tcspc_hd.analysis._fitting._procedure import Outcome
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty
from tcspc_hd.analysis._warning import Caution


def found_corner(
    decay: CovarianceDecay, selection: Selection | None, confidence: float
) -> Estimate | None:
    """The AC corner that was taken out, in Hz: as stated, or as fitted. None for DC coupling."""
    hypothesis = selection.fit.hypothesis if selection else None
    if not (selection and hypothesis and "corner" in hypothesis.free):
        stated = decay.stated.corner / math.tau / decay.unit
        return Estimate(stated, 0.0, stated, stated, fixed=True) if stated else None
    value = hypothesis.values["corner"] / math.tau / decay.unit
    error = selection.error("corner") / math.tau / decay.unit
    reach = float(ndtri((1 + confidence) / 2)) * error
    return Estimate(value, error, max(value - reach, 0), value + reach)


def response_warnings(decay: CovarianceDecay, selection: Selection | None) -> Iterator[Caution]:
    if selection is None:
        return
    corner = found_corner(decay, selection, 0.5)
    if corner and not corner.fixed:
        seen = f"a corner at {corner.value / 1e3:.3g} +/- {corner.error / 1e3:.2g} kHz"
        if selection.is_poor:
            seen = "a corner, though that does not explain it all"
        stated = decay.stated.corner / math.tau / decay.unit
        expected = f"the stated {stated / 1e3:.3g} kHz" if stated else "DC coupling"
        yield Caution(
            "ac-coupling",
            f"The light does not fit {expected}: it shows an AC-coupled detector with {seen}. "
            "A corner makes the decay look too quick. Measure it with `tcspc-hd check`, or take it "
            "from the detector's data sheet, and state it as `ac_coupling`.",
        )
    if selection.creep_is_in_doubt:
        yield Caution(
            "detector-response",
            "The vacuum has slow noise, which was taken for a creeping response of the detector. "
            "It may instead be electronic noise, so the errors are enlarged to span both. A dark "
            "record (vacuum.dark_shots) tells the two apart.",
        )


def bent_lifetime_warning(
    outcome: Outcome, uncertainty: Uncertainty, distortion: Floats
) -> Iterator[Caution]:
    """For a fit from which the distortion was not taken out."""
    lifetime = outcome.solution.problem.model.mean_lifetime
    if distortion.any() and (sigmas := abs(uncertainty.moved_sigmas(lifetime, distortion))) > 1:
        yield Caution(
            "detector-response",
            f"The detector's slow response moves this lifetime by about {sigmas:.2g} times its "
            'error. Fit with `use="auto"`, which takes the response out.',
        )


def bent_bounds_warning(distortion: Floats, errors: Floats) -> Iterator[Caution]:
    worst = int(np.abs(distortion / errors).argmax())
    if abs(distortion[worst]) > errors[worst]:
        yield Caution(
            "detector-response",
            "The detector's slow response (AC coupling, or a step that creeps) mixes earlier light "
            f"into each time bin. It changes bin {worst} by {distortion[worst]:+.2g} photons, "
            f"{abs(distortion[worst]) / errors[worst]:.2g} times its error. The bounds hold for "
            "that mixture, not for the light of one bin. `tcspc-hd fit` takes the response out of "
            "the lifetime; for the bounds, use a DC-coupled detector with a flat response.",
        )
