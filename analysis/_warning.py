"""A warning, and how strong the evidence for one must be."""

import textwrap
from dataclasses import dataclass

from scipy.special import ndtri

FALSE_ALARM = 2e-4
"""Of each statistical test on a sound bench, at any one look."""
FEWEST_SHOTS = 200


@dataclass(frozen=True)
class Caution:
    """A warning that comes with a result: a reason to doubt it.

    Attributes
    ----------
    code : str
        A fixed name, for programs to test.
    message : str
        What was seen, and the remedy. Printing the warning shows all of it.

    Examples
    --------
    >>> from tcspc_hd.analysis import Caution
    >>> warning = Caution("no-key", "No key is certain.")
    >>> warning
    <Caution no-key: No key is certain.>
    >>> print(warning)
    No key is certain.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<Caution {self.code}: {textwrap.shorten(self.message, 70, placeholder=' ...')}>"


def alarm_sigmas(tests: int) -> float:
    """In standard errors, for the largest of several two-sided tests."""
    return -float(ndtri(FALSE_ALARM / (2 * tests)))
