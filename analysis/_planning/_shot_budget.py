"""The quickest run that meets some targets: how many shots, and what share of them vacuum."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

from tcspc_hd.analysis._planning._covariance_fit import default_fit_error
from tcspc_hd.analysis._planning._forecast import Experiment, peak_widths
from tcspc_hd.analysis._proof._fock_response import poisson
from tcspc_hd.errors import InputError

FEWEST_SHOTS, MOST_SHOTS = 10**3, 10**12
# A fit with a free background needs almost no vacuum, but offsets, drift and the checks do.
RATIOS = (0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0)
# Every ratio is searched on the same steps, so that they share their sets of witnesses.
_STEPS = [round(10 ** (quarter / 4)) for quarter in range(12, 49)]
_ROUGH_LIFETIME, _BRIGHT_BIN, _LONG_RUN = 0.1, 5.0, 10**8


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The most that each figure may be."""

    q1_width: float = math.inf
    q2_width: float = math.inf
    lifetime_error: float = math.inf


def vacuum_shots(shots: int, ratio: float) -> int:
    return round(shots * ratio)


@dataclass(frozen=True)
class Budget:
    experiment: Experiment
    confidence: float
    ratios: tuple[float, ...]
    """The numbers of vacuum shots for each signal shot to choose from."""
    _known: dict[tuple[int, float], tuple[float, float]] = field(default_factory=dict)

    def widths(self, shots: int, ratio: float) -> tuple[float, float]:
        if (shots, ratio) not in self._known:
            vacuum = vacuum_shots(shots, ratio)
            self._known[shots, ratio] = peak_widths(self.experiment, shots, vacuum, self.confidence)
        return self._known[shots, ratio]

    def ratio_for(self, shots: int) -> float:
        """The ratio that narrows q1 fastest, for widths that fall as the root of the shots."""
        return min(self.ratios, key=lambda ratio: (1 + ratio) * self.widths(shots, ratio)[0] ** 2)

    def quickest(self, goal: Goal) -> tuple[int, float]:
        """Signal shots, rounded up to two digits, and the ratio."""
        needed = {ratio: self._shots_needed(goal, ratio) for ratio in self.ratios}
        ratio = min(needed, key=lambda ratio: (1 + ratio) * needed[ratio])
        if math.isinf(needed[ratio]):
            raise self._out_of_reach(goal)
        shots = _rounded_up(needed[ratio])
        # Widths are not quite smooth in the shots. This ends, as `MOST_SHOTS` are enough.
        growth = 1.01
        while shots < MOST_SHOTS and self._excess(goal, shots, ratio) > 0:
            shots, growth = min(_rounded_up(shots * growth), MOST_SHOTS), growth**2
        return shots, ratio

    def notes(self, shots: int, ratio: float) -> Iterator[str]:
        if self.ratios == RATIOS and ratio == RATIOS[0]:
            yield (
                f"Less vacuum than a ratio of {ratio:g} is never advised: it would save little "
                "time, and each bin's offset, the drift and the checks of the bench all need it."
            )
        truth, widths = poisson(float(self.experiment.light[0]), 2), self.widths(shots, ratio)
        if faint := [f"q{m}" for m in (1, 2) if truth[m] < 0.6 * widths[m - 1]]:
            yield (
                f"This run may not tell {' or '.join(faint)} from 0 in a time bin. An interval "
                "that ends at 0 follows the noise, so one run's width may differ from the plan's "
                "by half."
            )
        if self._lifetime_error(shots, ratio) > _ROUGH_LIFETIME * self.experiment.lifetime:
            yield "This run hardly determines the lifetime, so its error is only a rough guide."
        if (peak := self._peak) > _BRIGHT_BIN:
            yield (
                f"The brightest bin holds {peak:.3g} detected photons, so its q1 and q2 are small. "
                "The plan assumes that the detector stays linear and the digitiser does not clip."
            )
        if shots > _LONG_RUN:
            yield "The plan assumes a bench that does not drift, which so long a run may strain."

    @property
    def _peak(self) -> float:
        return self.experiment.efficiency * float(self.experiment.light[0])

    def _lifetime_error(self, shots: int, ratio: float) -> float:
        return default_fit_error(self.experiment, shots, vacuum_shots(shots, ratio))

    def _excess(self, goal: Goal, shots: int, ratio: float) -> float:
        """ln of the factor by which the worst figure misses its target."""
        factor = self._lifetime_error(shots, ratio) / goal.lifetime_error
        if min(goal.q1_width, goal.q2_width) < math.inf:
            q1, q2 = self.widths(shots, ratio)
            factor = max(factor, q1 / goal.q1_width, q2 / goal.q2_width)
        return math.log(max(factor, 1e-300))

    def _shots_needed(self, goal: Goal, ratio: float) -> float:
        steps = [shots for shots in _STEPS if vacuum_shots(shots, ratio) >= FEWEST_SHOTS]
        step = bisect_left(steps, True, key=lambda shots: self._excess(goal, shots, ratio) <= 0)
        if step in (0, len(steps)):
            return math.inf if step else steps[0]
        few, enough = steps[step - 1 : step + 1]
        above, below = (self._excess(goal, shots, ratio) for shots in (few, enough))
        return few * math.pow(enough / few, above / (above - below))

    def _out_of_reach(self, goal: Goal) -> InputError:
        ratio = max(self.ratios)
        remedy = "attenuate the light" if self._peak > _BRIGHT_BIN else "raise the efficiency"
        widths = zip(self.widths(MOST_SHOTS, ratio), (goal.q1_width, goal.q2_width), strict=True)
        for m, (floor, wanted) in enumerate(widths, 1):
            if floor > wanted:
                return InputError(
                    f"A q{m} width of {wanted:g} cannot be reached. The bounds have a floor: even "
                    f"{MOST_SHOTS:.0e} shots leave {floor:.2g}. Ask for a wider interval, or "
                    f"{remedy}."
                )
        share = self._lifetime_error(MOST_SHOTS, ratio) / self.experiment.lifetime
        return InputError(
            f"That lifetime error cannot be reached: even {MOST_SHOTS:.0e} shots leave "
            f"{share:.2g} times the lifetime. Ask for a larger error, or bring more light."
        )


def _rounded_up(shots: float) -> int:
    unit: int = 10 ** (math.floor(math.log10(shots)) - 1)
    return math.ceil(shots / unit) * unit
