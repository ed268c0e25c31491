"""The true photon-number distribution that a simulated run's file keeps."""

from tcspc_hd._settings import Settings
from tcspc_hd._settings._configs import simulation_config
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.drivers.simulator import true_photon_probabilities

_TRUE_PHOTONS = 13


def simulated_truth(settings: Settings, start: float, sample_interval: float, grid: Grid) -> Floats:
    return true_photon_probabilities(
        simulation_config(settings),
        start_time=start - settings.trigger.delay,
        sample_interval=sample_interval,
        weights=grid.weights,
        bins=len(grid.origin),
        photons=_TRUE_PHOTONS,
    )
