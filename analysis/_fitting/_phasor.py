"""The phasor of a decay: its Fourier coefficient at one frequency."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._fitting._solver import Solution


@dataclass(frozen=True)
class Phasor:
    """The Fourier coefficient of a decay at one frequency, for a decay of area 1.

    A single exponential lies on the half circle (g - 1/2)^2 + s^2 = 1/4, and a mixture inside it.

    Attributes
    ----------
    frequency : float
        In Hz.
    g, s : float
        The real and the imaginary part. They are NaN if the fit found no decay.

    Examples
    --------
    The lifetime of a single exponential follows from its phasor:

    >>> import math
    >>> from tcspc_hd.analysis import Phasor
    >>> phasor = Phasor(frequency=80e6, g=0.5, s=0.5)
    >>> phasor
    <Phasor at 80 MHz: g = 0.5, s = 0.5>
    >>> round(1e9 * phasor.s / (phasor.g * math.tau * phasor.frequency), 2)  # nanoseconds
    1.99
    """

    frequency: float
    g: float
    s: float

    def __repr__(self) -> str:
        return f"<Phasor at {self.frequency / 1e6:.4g} MHz: g = {self.g:.4g}, s = {self.s:.4g}>"


def phasor_of(solution: Solution, frequency: float) -> complex:
    """From the data within the window, less the background, and from the fitted curve outside."""
    problem, values = solution.problem, solution.values
    model, window = problem.model, problem.window
    if model.period:  # or the residuals would count once for each pulse
        window = slice(window.start, min(window.stop, window.start + math.ceil(model.period)))
    areas = [values[name] for name in model.areas]
    fitted = np.dot(areas, [decay.transform(frequency) for decay in model.decays(values)])
    residuals = (problem.data.values - model.curve(values))[window]
    centres = np.arange(window.start, window.stop) + 0.5
    unfitted = residuals @ np.exp(1j * math.tau * frequency * centres) / np.sinc(frequency)
    irf = model.excitation(values).transform(frequency, model.bins)
    total = sum(areas) + residuals.sum()
    if total <= 0 or abs(irf) < 1e-6:
        return complex(math.nan, math.nan)
    return complex((fitted + unfitted / irf) / total)
