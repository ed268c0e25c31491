"""Whether the proof covers a run's bounds, or only tests do. docs/bounds.md has the table."""

from collections.abc import Iterator
from dataclasses import dataclass

from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun


@dataclass(frozen=True)
class Guarantee:
    """What stands behind the stated confidence of some bounds.

    Every bound assumes a random phase, Gaussian vacuum noise and a right efficiency. This says
    what else these bounds rest on.

    Attributes
    ----------
    proved : bool
        True if the confidence is a theorem under the assumptions. False if the vacuum drifted: the
        bounds allow for that in a way that has been tested by simulation, but not proved.
    notes : tuple of str
        One sentence for each further assumption, and for each part that is only tested.

    Examples
    --------
    >>> import tcspc_hd
    >>> guarantee = tcspc_hd.analyze("run.h5", scale="per-bin").guarantee
    >>> guarantee.proved, guarantee.notes
    (True, ())
    """

    proved: bool
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        verdict = "proved" if self.proved else "tested, but not proved"
        return " ".join([f"The confidence of these bounds is {verdict}.", *self.notes])


def guarantee_of(runs: list[CalibratedRun]) -> Guarantee:
    tested = [note for run in runs for note in _only_tested(run)]
    assumed = [note for run in runs for note in _assumed(run)]
    return Guarantee(not tested, tuple(dict.fromkeys([*tested, *assumed])))


def _only_tested(run: CalibratedRun) -> Iterator[str]:
    # Epochs are chosen by the vacuum that then calibrates them, and the newest shots may change
    # epoch between looks. So their winnings together are not strictly a supermartingale.
    if len(run.ledger.epochs) > 1:
        yield "The vacuum drifted, so the run is calibrated in parts that its own data chose."
    if run.drift_allowance or run.ledger.least_allowance:
        yield "The limits on the scale are widened for drift, by an amount that is an estimate."


def _assumed(run: CalibratedRun) -> Iterator[str]:
    ledger = run.ledger
    if ledger.vacuum_variance is not None:
        yield "It assumes that the stated vacuum variance is exact."
    elif ledger.vacuum_source == "pretrigger":
        yield "It assumes that the pre-trigger window has the noise and offset of every later bin."
    elif run.shared_scale and len(ledger.grid.origin) > 1:
        yield "It assumes that all time bins have the same vacuum noise."
    if ledger.borrowed_vacuum or ledger.vacuum_source in ("manual", "file"):
        yield "It assumes that the vacuum did not change while the signal was recorded."
