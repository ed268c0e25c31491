"""Homodyne detection and photon counting side by side, and where each wins."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from tcspc_hd.analysis._planning._covariance_fit import default_fit_error
from tcspc_hd.analysis._planning._forecast import Experiment, lifetime_error
from tcspc_hd.analysis._planning._photon_counters import (
    USUAL_COUNTS,
    Counter,
    Reading,
    coates,
    first_photon,
    ideal,
    ideal_widths,
)

_PHOTONS_SEARCHED = 1e-6, 1e6


@dataclass(frozen=True, kw_only=True)
class Technique:
    """What one way of detecting the light gives in the time of the planned run. Times in s."""

    lifetime_error: float | None
    """One standard error. None if pile-up leaves no decay to fit."""
    lifetime_bias: float
    time_to_match: float | None
    """Until error and bias, in quadrature, equal homodyne's error. None if they never do."""
    q1_width: float | None = None
    """None if this way does not tell photon numbers apart."""
    q2_width: float | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    experiment: Experiment
    counter: Counter
    shots: int
    vacuum_shots: int
    duration: float

    @property
    def homodyne_error(self) -> float:
        return self._error(self.experiment)

    def techniques(self, widths: tuple[float, float], confidence: float) -> dict[str, Technique]:
        experiment, counter = self.experiment, self.counter
        q1, q2 = ideal_widths(experiment, counter.rate * self.duration, confidence)
        return {
            "homodyne": Technique(
                lifetime_error=self.homodyne_error,
                lifetime_bias=0.0,
                time_to_match=self.duration,
                q1_width=widths[0],
                q2_width=widths[1],
            ),
            "homodyne_bins": Technique(
                lifetime_error=self._bins_error,
                lifetime_bias=0.0,
                time_to_match=self.duration * (self._bins_error / self.homodyne_error) ** 2,
            ),
            "ideal": replace(self._row(ideal(experiment, counter.rate)), q1_width=q1, q2_width=q2),
            "first_photon": self._row(first_photon(experiment, counter)),
            "attenuated": self._row(self._attenuated(experiment)),
            "coates": self._row(self._coates(experiment)),
        }

    def verdict(self) -> Iterator[str]:
        experiment = self.experiment
        attenuated, corrected = self._attenuated(experiment), self._coates(experiment)
        yield self._data_used()
        winner = "photon counting" if self._advantage(experiment, corrected) > 1 else "homodyne"
        yield (
            f"For the lifetime of this light, {winner} wins. To the same statistical error, a "
            f"counter held to {_percent(USUAL_COUNTS)} of a count a shot is "
            f"{self._speed(attenuated)}, and one with Coates's correction, at "
            f"{corrected.photons:.2g} detected photons a shot, is {self._speed(corrected)}."
        )
        yield (
            "Counting wins by far in dim light, as homodyne detection always has the vacuum's "
            f"noise. Homodyne is faster than the attenuated counter {self._where(self._attenuated)}"
            f", and than Coates's correction {self._where(self._coates)}."
        )
        low, lower = (
            _percent(abs(reading.bias) / experiment.lifetime)
            for reading in (first_photon(experiment, self.counter), attenuated)
        )
        yield (
            f"Uncorrected, pile-up shortens the lifetime by {low}, or by {lower} when attenuated. "
            "Coates's correction removes that for steady Poisson light. Homodyne has no pile-up, "
            "and gives q1 and q2, which a first-photon counter cannot."
        )
        yield (
            "A counter sees every mode of the light, and homodyne only the local oscillator's: "
            "broadband fluorescence is far brighter to a counter than is assumed here. A counter "
            "can also usually take many more shots a second than a digitiser, and its times "
            "shorten in proportion."
        )

    @property
    def _bins_error(self) -> float:
        return lifetime_error(self.experiment, self.shots, self.vacuum_shots)

    def _data_used(self) -> str:
        if self.homodyne_error == self._bins_error:
            return (
                "The fit would use the time bins alone: the run is too short, or the light too "
                "faint or too incoherent, for the covariance between them to help."
            )
        if math.isfinite(self.experiment.coherence_time):
            return "The fit would use the covariance between time bins."
        return (
            "The fit would use the covariance between time bins. That is its best case, as the "
            "light is taken to be fully coherent. If yours dephases, give its coherence time."
        )

    def _attenuated(self, experiment: Experiment) -> Reading:
        return first_photon(experiment, self.counter, USUAL_COUNTS)

    def _coates(self, experiment: Experiment) -> Reading:
        return coates(experiment, self.counter)

    def _error(self, experiment: Experiment) -> float:
        return default_fit_error(experiment, self.shots, self.vacuum_shots)

    def _row(self, reading: Reading) -> Technique:
        bias = reading.bias if abs(reading.bias) > 1e-9 * self.experiment.lifetime else 0.0
        room, fitted = self.homodyne_error**2 - bias**2, math.isfinite(reading.error)
        return Technique(
            lifetime_error=reading.error / math.sqrt(self.duration) if fitted else None,
            lifetime_bias=bias,
            time_to_match=reading.error**2 / room if fitted and room > 0 else None,
        )

    def _advantage(self, experiment: Experiment, reading: Reading) -> float:
        """How many times sooner the counter reaches a statistical error."""
        return self.duration * (self._error(experiment) / reading.error) ** 2

    def _speed(self, reading: Reading) -> str:
        advantage = self._advantage(self.experiment, reading)
        factor = _two_digits(max(advantage, 1 / advantage))
        return f"{factor} times {'faster' if advantage > 1 else 'slower'} than homodyne"

    def _where(self, read: Callable[[Experiment], Reading]) -> str:
        """The brightness from which homodyne is faster, all else being the same."""

        def lead(log_photons: float) -> float:
            experiment = replace(self.experiment, photons=math.exp(log_photons))
            return math.log(self._advantage(experiment, read(experiment)))

        dim, bright = map(math.log, _PHOTONS_SEARCHED)
        if lead(bright) > 0:
            return "at no brightness"
        if lead(dim) < 0:
            return "at any brightness"
        crossing = math.exp(brentq(lead, dim, bright, xtol=0.01))
        return f"above {_two_digits(crossing)} photons a decay"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _percent(share: float) -> str:
    return f"{_two_digits(100 * share)} %"
