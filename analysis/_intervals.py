"""Estimates with their lower and upper bounds."""

from dataclasses import dataclass

from tcspc_hd.analysis._arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Bounds:
    """Point estimates with lower and upper bounds, as arrays of one shape.

    The estimate is a weighted sum of the counts, so noise can take it below 0 or outside the
    bounds. For many photons after heavy loss it is biased too. Only the bounds are guaranteed.
    """

    estimate: Floats
    lower: Floats
    upper: Floats

    @property
    def contradicted(self) -> Flags:
        """Where lower exceeds upper: at this confidence, no light fits the data and the model."""
        return self.lower > self.upper
