"""A warning, and how strong the evidence for one must be."""

from dataclasses import dataclass

from scipy.special import ndtri

FALSE_ALARM = 2e-4
"""Of each statistical test on a sound bench, at any one look."""
FEWEST_SHOTS = 200


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result."""

    code: str
    """A fixed name, for programs."""
    message: str
    """What was seen, and the remedy."""

    def __str__(self) -> str:
        return self.message


def alarm_sigmas(tests: int) -> float:
    """In standard errors, for the largest of several two-sided tests."""
    return -float(ndtri(FALSE_ALARM / (2 * tests)))
