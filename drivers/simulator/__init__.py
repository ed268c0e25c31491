"""A simulated bench that the real drivers reach over loopback, and that knows its own truth."""

from tcspc_hd.drivers.simulator._bench import SimulatedBench
from tcspc_hd.drivers.simulator._config import Detector, Light, Simulation
from tcspc_hd.drivers.simulator._physics._truth import true_photon_probabilities

__all__ = ["Detector", "Light", "SimulatedBench", "Simulation", "true_photon_probabilities"]
