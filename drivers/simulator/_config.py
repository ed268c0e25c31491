"""What the simulated bench is made of. Every quantity is SI."""

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

from tcspc_hd.errors import InputError

MOST_DEPHASED_PHOTONS = 1000
"""The truth of brighter light with dephasing or jitter would take too long to work out."""


@dataclass(frozen=True, kw_only=True)
class Light:
    """The light in the local oscillator's mode. The defaults are the example of Lavie et al.

    Attributes
    ----------
    statistics : {"coherent", "thermal", "single-emitter", "squeezed"}
        The kind of light. "squeezed" is squeezed vacuum.
    photons : float
        Mean photon number of the whole decay; at most 1 for a single emitter.
    lifetimes : tuple of float
        Seconds, one for each exponential in the decay.
    shares : tuple of float, or None
        Each lifetime's share of the photons, scaled to add up to 1; equal if None.
    delay : float
        Seconds from the laser's trigger to the onset.
    response_width : float
        Full width at half maximum of a Gaussian instrument response, in seconds.
    background : float
        Photons per second of steady light, which the shutter blocks too.
    dephasing_time : float or None
        Seconds over which a random walk of the phase lowers the coherence to 1/e; None for no walk.
    detuning : float
        The decay's frequency minus the local oscillator's, in Hz.
    spectral_jitter : float
        Hz rms of a Gaussian shift in that frequency, drawn anew for each shot.
    independent_emitters : bool
        Whether each lifetime is an emitter with its own phase, dephasing and jitter. Otherwise the
        whole decay is one temporal mode.

    Examples
    --------
    >>> from tcspc_hd.drivers.simulator import Light
    >>> Light(statistics="thermal", lifetimes=(20e-9, 100e-9), shares=(1, 3)).photons
    0.9
    """

    statistics: Literal["coherent", "thermal", "single-emitter", "squeezed"] = "coherent"
    photons: float = 0.9
    lifetimes: tuple[float, ...] = (100e-9,)
    shares: tuple[float, ...] | None = None
    delay: float = 50e-9
    response_width: float = 0.0
    background: float = 0.0
    dephasing_time: float | None = None
    detuning: float = 0.0
    spectral_jitter: float = 0.0
    independent_emitters: bool = False

    def __post_init__(self) -> None:
        kinds = ("coherent", "thermal", "single-emitter", "squeezed")
        _require(self, "statistics", self.statistics in kinds, f"one of {', '.join(kinds)}")
        _require_not_negative(self, "photons", "response_width", "background", "spectral_jitter")
        if self.statistics == "single-emitter":
            _require(self, "photons", self.photons <= 1, "at most 1 for a single emitter")
        for name in ("delay", "detuning"):
            _require(self, name, math.isfinite(getattr(self, name)), "finite")
        if self.dephasing_time is not None:
            valid = 0 < self.dephasing_time < math.inf
            _require(self, "dephasing_time", valid, "a positive time, or None for no dephasing")
        if self.dephasing_time or self.spectral_jitter:
            wanted = f"at most {MOST_DEPHASED_PHOTONS} with dephasing or spectral jitter"
            _require(self, "photons", self.photons <= MOST_DEPHASED_PHOTONS, wanted)
        valid = len(self.lifetimes) > 0 and all(0 < each < math.inf for each in self.lifetimes)
        _require(self, "lifetimes", valid, "one or more positive times")
        if self.shares is not None:
            valid = len(self.shares) == len(self.lifetimes) and min(self.shares) >= 0
            valid = valid and 0 < sum(self.shares) < math.inf
            _require(self, "shares", valid, "one for each lifetime, none negative and not all 0")


@dataclass(frozen=True, kw_only=True)
class Detector:
    """The simulated homodyne detector, and the digitiser's converter.

    Attributes
    ----------
    efficiency : float
        Optical efficiency from 0 to 1, before electronic noise.
    vacuum_noise : float
        Volts rms of shot noise in one sample.
    electronic_noise : float
        Volts rms in one sample, present without the local oscillator too.
    bandwidth, ac_coupling : float or None
        The corners, in Hz, of a one-pole low-pass and a one-pole high-pass; None for no filter.
    adc_bits : int
        The converter's resolution, from 2 to 16.
    offset : float
        Volts added to every sample.
    pickup : float
        Peak volts of a ringing that follows each laser pulse, shutter open or not.
    drift : float
        Relative amplitude of a sinusoidal drift in local-oscillator power.
    drift_period : float
        Seconds of bench time, which is shots over the repetition rate.
    phase : {"random", "slow", "locked"}
        How the local oscillator's phase changes from shot to shot.
    phase_shots : int
        Shots for which a slow phase stays put.
    locked_phase : float
        The locked phase, in radians.
    hum : float
        Peak volts of a sine wave that is added after the filters, with a random phase in each shot.
    hum_frequency : float
        The frequency of the hum, in Hz.
    wander : float
        Volts rms of an offset that is added after the filters, and drawn anew for each shot.
    creep : float
        After a step, the output goes on rising by this share of its first jump. It lies above -1
        and is at most 1; a negative value makes the output sag.
    creep_time : float
        The time constant of the creep, in seconds.

    Examples
    --------
    >>> from tcspc_hd.drivers.simulator import Detector
    >>> detector = Detector(efficiency=0.8, electronic_noise=2.5e-3)
    >>> round(detector.vacuum_noise / detector.electronic_noise)
    10
    """

    efficiency: float = 1.0
    vacuum_noise: float = 25e-3
    electronic_noise: float = 0.0
    bandwidth: float | None = None
    ac_coupling: float | None = None
    adc_bits: int = 8
    offset: float = 3e-3
    pickup: float = 10e-3
    drift: float = 0.0
    drift_period: float = 60.0
    phase: Literal["random", "slow", "locked"] = "random"
    phase_shots: int = 10_000
    locked_phase: float = 0.0
    hum: float = 0.0
    hum_frequency: float = 50.0
    wander: float = 0.0
    creep: float = 0.0
    creep_time: float = 40e-9

    def __post_init__(self) -> None:
        _require_not_negative(self, "vacuum_noise", "electronic_noise", "hum", "wander")
        _require(self, "creep", -1 < self.creep <= 1, "above -1 and at most 1")
        for name in ("hum_frequency", "creep_time"):
            _require(self, name, 0 < getattr(self, name) < math.inf, "positive")
        for name in ("efficiency", "drift"):
            _require(self, name, 0 <= getattr(self, name) <= 1, "between 0 and 1")
        for name in ("offset", "pickup", "locked_phase"):
            _require(self, name, math.isfinite(getattr(self, name)), "finite")
        for name in ("bandwidth", "ac_coupling", "drift_period"):
            value = getattr(self, name)
            _require(self, name, value is None or 0 < value < math.inf, "positive")
        if self.bandwidth is not None and self.ac_coupling is not None:
            _require(self, "ac_coupling", self.ac_coupling < self.bandwidth, "below the bandwidth")
        _require(self, "adc_bits", self.adc_bits in range(2, 17), "a whole number from 2 to 16")
        phases = ("random", "slow", "locked")
        _require(self, "phase", self.phase in phases, f"one of {', '.join(phases)}")
        _require(self, "phase_shots", _is_count(self.phase_shots, 1), "a whole number from 1")


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The physics of a simulated bench.

    Attributes
    ----------
    light : Light
        What the sample gives out.
    detector : Detector
        What measures it.
    seed : int
        Of the random numbers, from 0.
    paced : bool
        Whether shots take real time, at the repetition rate.

    Examples
    --------
    >>> from tcspc_hd.drivers.simulator import Light, Simulation
    >>> Simulation(light=Light(photons=0.5), seed=1).detector.efficiency
    1.0
    """

    light: Light = field(default_factory=Light)
    detector: Detector = field(default_factory=Detector)
    seed: int = 0
    paced: bool = False

    def __post_init__(self) -> None:
        _require(self, "seed", _is_count(self.seed, 0), "a whole number from 0")
        light = self.light
        several = light.independent_emitters and len(light.lifetimes) > 1
        if several and light.statistics in ("coherent", "squeezed"):
            wanted = "random or slow for independent emitters, which have no common phase to lock"
            _require(self.detector, "phase", self.detector.phase != "locked", wanted)


def _require(part: object, name: str, holds: bool, wanted: str) -> None:
    if not holds:
        setting = f"{type(part).__name__.lower()}.{name}"
        raise InputError(f"{setting} is {getattr(part, name)!r}; it must be {wanted}.")


def _require_not_negative(part: object, *names: str) -> None:
    for name in names:
        _require(part, name, 0 <= getattr(part, name) < math.inf, "finite and not negative")


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least
