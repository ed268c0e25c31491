"""Whether the detector's response has moved the per-bin bounds.

An AC corner that was not stated shows only in the shape of the decay, so this takes a fit.
"""

from collections.abc import Iterator

from tcspc_hd.analysis._correlations._covariances import missing_covariance
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._fitting._between_bins._choice import plain_selection
from tcspc_hd.analysis._fitting._between_bins._decay import CovarianceDecay
from tcspc_hd.analysis._fitting._between_bins._detector import (
    bent_bounds_warning,
    response_warnings,
)
from tcspc_hd.analysis._fitting._data import HomodyneData
from tcspc_hd.analysis._fitting._procedure import Procedure
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._warning import Caution
from tcspc_hd.errors import InputError


def check_response(
    photons: MeanPhotons, bin_width: float, corner: float | None
) -> Iterator[Caution]:
    """`corner` is that of the AC coupling in Hz, if it was stated."""
    if missing_covariance(photons.runs):
        return
    # Neither a mistaken corner nor a failure of the fit may keep a run from its bounds.
    try:
        yield from _response_warnings(photons, bin_width, corner)
    except InputError as error:
        yield Caution("detector-response", str(error))
    except ValueError as error:  # which a singular matrix is too
        yield Caution(
            "detector-response",
            f"The detector's response could not be checked, as the fit to the covariance failed "
            f"({error}). Look for time bins that have no noise or repeat one another.",
        )


def _response_warnings(
    photons: MeanPhotons, bin_width: float, corner: float | None
) -> Iterator[Caution]:
    decay = CovarianceDecay(photons, bin_width, corner)
    procedure = Procedure(HomodyneData(photons), 0.0, bin_width, FitRequest())
    selection = plain_selection(procedure, decay)
    # Light that is no decay can mimic a corner, but then the fit is poor.
    trusted = selection if selection and not selection.is_poor else None
    if bent := [*bent_bounds_warning(decay.distortion(trusted), photons.errors)]:
        yield from (
            each for each in response_warnings(decay, trusted) if each.code == "ac-coupling"
        )
        yield from bent
