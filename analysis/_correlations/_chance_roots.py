"""How far chance alone spreads the roots of (signal covariance) w = root (vacuum covariance) w."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from tcspc_hd.analysis._arrays import Floats

# The Tracy-Widom law as a shifted gamma distribution (Chiani, J. Multivar. Anal. 129, 69).
_SHAPE, _SCALE, _SHIFT = 46.446, 0.186054, 9.84801


@dataclass(frozen=True)
class ChanceRoots:
    """For Gaussian noise of any colour. `vacuum_shots` is infinite if the vacuum is known."""

    bins: int
    shots: float
    vacuum_shots: float

    def largest(self, risk: float) -> float:
        """What the largest root exceeds with this probability, when there is no light."""
        quantile = _SCALE * float(gammainccinv(_SHAPE, risk)) - _SHIFT
        signal, vacuum = self.shots - 1, self.vacuum_shots - 1
        if math.isinf(vacuum):  # Wishart's ensemble (Ma, Bernoulli 18, 322)
            rows, columns = math.sqrt(signal - 0.5), math.sqrt(self.bins - 0.5)
            spread = (1 / rows + 1 / columns) ** (1 / 3) / (rows + columns)
            return (rows + columns) ** 2 / signal * math.exp(quantile * spread)
        # Jacobi's ensemble (Johnstone, Ann. Statist. 36, 2638)
        total = signal + vacuum - 1
        gamma = 2 * math.asin(math.sqrt((self.bins - 0.5) / total))
        phi = 2 * math.asin(math.sqrt((signal - 0.5) / total))
        sines = math.sin(phi + gamma) ** 2 * math.sin(phi) * math.sin(gamma)
        spread = (16 / total**2 / sines) ** (1 / 3)
        return vacuum / signal * math.tan((phi + gamma) / 2) ** 2 * math.exp(quantile * spread)

    def unbiased(self, root: Floats) -> tuple[Floats, Floats]:
        """The true root behind one that stands out, and by what factor its variance grows.

        A mode that is fitted to the shots takes up some of their noise, and so looks too bright
        (Wang and Yao, Ann. Statist. 45, 415).
        """
        signal, vacuum = (self.bins - 1) / self.shots, (self.bins - 1) / self.vacuum_shots
        middle = (1 - signal + root * (1 - vacuum)) / 2
        half_gap = np.sqrt(np.maximum(middle**2 - root, 1e-12))
        true = middle + half_gap
        return true, (true * (1 - vacuum) - 1) / (2 * half_gap)
