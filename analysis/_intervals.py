"""Estimates with their lower and upper bounds."""

from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Flags, Floats

MOST_IN_REPR = 3
"""How many intervals a repr lists, so that it stays about one line long."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """Point estimates with lower and upper bounds, as arrays of one shape.

    The shape is (time bins, photons) from `photon_bounds`, and (time bins,) for one quantity of a
    run, such as ``result.q1``. For a `Pulse`, each is a single number.

    Attributes
    ----------
    estimate : ndarray
        A weighted sum of the counts, so noise can take it below 0 or outside the bounds. For many
        photons after heavy loss it is biased too. Only the bounds are guaranteed.
    lower, upper : ndarray
        The ends of each confidence interval.

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import Bounds
    >>> bounds = Bounds(np.array([0.5]), lower=np.array([0.4]), upper=np.array([0.7]))
    >>> bounds
    <Bounds, shape (1,): 0.5 in [0.4, 0.7]>
    >>> bounds.contradicted.tolist()
    [False]
    """

    estimate: Floats
    lower: Floats
    upper: Floats

    @property
    def contradicted(self) -> Flags:
        """Where lower exceeds upper: at this confidence, no light fits the data and the model."""
        return self.lower > self.upper

    def __repr__(self) -> str:
        estimate, lower, upper = map(np.ravel, (self.estimate, self.lower, self.upper))
        if not estimate.size or np.isnan(estimate).all():
            summary = "no estimates"
        elif estimate.size <= MOST_IN_REPR:
            summary = ", ".join(
                f"{value:.4g} in [{low:.4g}, {high:.4g}]"
                for value, low, high in zip(estimate, lower, upper, strict=True)
            )
        else:
            summary = (
                f"estimates from {np.nanmin(estimate):.4g} to {np.nanmax(estimate):.4g}, "
                f"median width {np.median(upper - lower):.2g}"
            )
        return f"<Bounds, shape {np.shape(self.estimate)}: {summary}>"
