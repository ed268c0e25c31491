"""The sections that describe the simulated bench. Their defaults are the simulator's own."""

from typing import Literal

from tcspc_hd._settings._keys import FRACTION, key
from tcspc_hd._settings._model import Model
from tcspc_hd.drivers.simulator import Detector, Light, Simulation


class LightSettings(Model):
    """The simulated light in the local oscillator's mode."""

    statistics: Literal["coherent", "thermal", "single-emitter", "squeezed"] = key(
        Light.statistics, "Photon statistics."
    )
    photons: float = key(
        Light.photons,
        "Mean photon number of the whole decay; at most 1 for a single emitter.",
        at_least=0,
        at_most=1e6,
    )
    lifetimes: tuple[float, ...] = key(
        Light.lifetimes, "Lifetime of each exponential.", unit="s", at_least=1e-15, at_most=1
    )
    shares: tuple[float, ...] | None = key(
        Light.shares,
        "Each lifetime's share of the photons, relative to their sum. If unset, equal.",
        example=(1.0,),
        above=0,
        at_most=1e6,
    )
    delay: float = key(
        Light.delay, "From the laser's trigger to the onset.", unit="s", at_least=0, at_most=1
    )
    response_width: float = key(
        Light.response_width,
        "Full width at half maximum of a Gaussian response.",
        unit="s",
        at_least=0,
        at_most=1,
    )
    background: float = key(
        Light.background,
        "Steady photons per second, which the shutter blocks.",
        unit="1/s",
        at_least=0,
        at_most=1e12,
    )
    dephasing_time: float | None = key(
        Light.dephasing_time,
        "Time over which a random walk of the phase lowers the coherence to 1/e. If unset, none.",
        unit="s",
        example=50e-9,
        at_least=1e-15,
        at_most=1,
    )
    detuning: float = key(
        Light.detuning,
        "The decay's frequency minus the local oscillator's.",
        unit="Hz",
        at_least=-1e11,
        at_most=1e11,
    )
    spectral_jitter: float = key(
        Light.spectral_jitter,
        "Random shift of that frequency, rms, drawn anew for each shot.",
        unit="Hz",
        at_least=0,
        at_most=1e11,
    )
    independent_emitters: bool = key(
        Light.independent_emitters,
        "Whether each lifetime is an emitter of its own. If not, the decay is one temporal mode.",
    )


class DetectorSettings(Model):
    """The simulated homodyne detector and converter."""

    efficiency: float = key(
        Detector.efficiency,
        "Optical efficiency, before electronic noise.",
        unit=FRACTION,
        at_least=0,
        at_most=1,
    )
    vacuum_noise: float = key(
        Detector.vacuum_noise, "Shot noise in one sample, rms.", unit="V", above=0, at_most=1
    )
    electronic_noise: float = key(
        Detector.electronic_noise,
        "Noise in one sample without the local oscillator, rms.",
        unit="V",
        at_least=0,
        at_most=1,
    )
    bandwidth: float | None = key(
        Detector.bandwidth,
        "Corner of a one-pole low-pass. If unset, none.",
        unit="Hz",
        example=100e6,
        above=0,
    )
    ac_coupling: float | None = key(
        Detector.ac_coupling,
        "Corner of a one-pole high-pass, below the bandwidth. If unset, none.",
        unit="Hz",
        example=100e3,
        above=0,
    )
    adc_bits: int = key(Detector.adc_bits, "Resolution of the converter.", at_least=4, at_most=16)
    offset: float = key(Detector.offset, "Steady offset.", unit="V", at_least=-40, at_most=40)
    pickup: float = key(
        Detector.pickup,
        "Peak of a ringing that follows each laser pulse, shutter open or not.",
        unit="V",
        at_least=-40,
        at_most=40,
    )
    drift: float = key(
        Detector.drift,
        "Relative amplitude of a sinusoidal drift in local-oscillator power.",
        unit=FRACTION,
        at_least=0,
        below=1,
    )
    drift_period: float = key(
        Detector.drift_period,
        "Period of that drift in bench time, which is shots over the repetition rate.",
        unit="s",
        above=0,
    )
    phase: Literal["random", "slow", "locked"] = key(
        Detector.phase, "Phase of the light against the local oscillator, from shot to shot."
    )
    phase_shots: int = key(
        Detector.phase_shots, "Shots for which a slow phase stays put.", at_least=1
    )
    locked_phase: float = key(
        Detector.locked_phase, "Value of a locked phase, in rad or deg.", unit="rad"
    )
    hum: float = key(
        Detector.hum,
        "Peak of a sine wave that is added after the filters, with a random phase in each shot.",
        unit="V",
        at_least=0,
        at_most=1,
    )
    hum_frequency: float = key(
        Detector.hum_frequency, "Frequency of that hum.", unit="Hz", above=0, at_most=1e11
    )
    wander: float = key(
        Detector.wander,
        "Random offset, rms, that is added after the filters and drawn anew for each shot.",
        unit="V",
        at_least=0,
        at_most=1,
    )
    creep: float = key(
        Detector.creep,
        "After a step, the output goes on rising by this share of its first jump.",
        unit=FRACTION,
        above=-1,
        at_most=1,
    )
    creep_time: float = key(
        Detector.creep_time, "Time constant of that creep.", unit="s", at_least=1e-15, at_most=1
    )


class SimulationSettings(Model):
    """The simulated bench. A real bench ignores this section and those below it."""

    seed: int = key(Simulation.seed, "The same seed gives the same records.")
    paced: bool = key(Simulation.paced, "Whether shots take real time, at the repetition rate.")
    light: LightSettings = LightSettings()
    detector: DetectorSettings = DetectorSettings()
