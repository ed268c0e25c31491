"""What the simulated bench is made of. Every quantity is SI."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Light:
    """The light in the local oscillator's mode. The defaults are the example of Lavie et al."""

    statistics: Literal["coherent", "thermal", "single-emitter"] = "coherent"
    photons: float = 0.9
    """Mean photon number of the whole decay; at most 1 for a single emitter."""
    lifetimes: tuple[float, ...] = (100e-9,)
    shares: tuple[float, ...] | None = None
    """Each lifetime's share of the photons; equal if None."""
    delay: float = 50e-9
    """From the laser's trigger to the onset."""
    response_width: float = 0.0
    """Full width at half maximum of a Gaussian response."""
    background: float = 0.0
    """Photons per second, steady; blocked by the shutter."""


@dataclass(frozen=True, kw_only=True)
class Detector:
    """The homodyne detector and the converter."""

    efficiency: float = 1.0
    """Optical efficiency, before electronic noise."""
    vacuum_noise: float = 25e-3
    """Volts rms of shot noise in one sample."""
    electronic_noise: float = 0.0
    """Volts rms in one sample, present without the local oscillator too."""
    bandwidth: float | None = None
    """Corner of a one-pole low-pass."""
    ac_coupling: float | None = None
    """Corner of a one-pole high-pass."""
    adc_bits: int = 8
    offset: float = 3e-3
    pickup: float = 10e-3
    """Peak volts of a ringing that follows each laser pulse, shutter open or not."""
    drift: float = 0.0
    """Relative amplitude of a sinusoidal drift in local-oscillator power."""
    drift_period: float = 60.0
    """In bench time, which is shots over the repetition rate."""
    phase: Literal["random", "slow", "locked"] = "random"
    phase_shots: int = 10_000
    """Shots for which a slow phase stays put."""
    locked_phase: float = 0.0
    """Radians."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    light: Light = field(default_factory=Light)
    detector: Detector = field(default_factory=Detector)
    seed: int = 0
    paced: bool = False
    """Whether shots take real time, at the repetition rate."""
