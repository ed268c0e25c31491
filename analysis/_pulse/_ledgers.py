"""A run's pulse as a run of one time bin, which the bounds and the checks take like any other."""

from dataclasses import replace

import numpy as np

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice, Tally
from tcspc_hd.analysis._accumulation._vacuum_history import VacuumHistory
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._calibration import scale_allowance


def missing_pulse(ledger: Ledger) -> str | None:
    """Why the run gives no bounds on its pulse, and the remedy; None if it does."""
    if len(ledger.grid.origin) == 1:
        return None
    if ledger.vacuum_source == "pretrigger":
        return (
            "A pre-trigger window is shorter than the pulse, so the vacuum's noise in the pulse's "
            "mode is unknown. Record whole shots of vacuum, with a shutter or by hand."
        )
    if ledger.borrowed_vacuum:
        return (
            "The borrowed vacuum was not recorded in this pulse's mode, and so cannot calibrate "
            "it. Leave out `vacuum`, or import the records again with that vacuum's files."
        )
    if not ledger.pulse and not ledger.grid.covariance_span:
        return (
            "The pulse's mode is learnt from the covariance between time bins, which this run did "
            "not keep. Keep it next time, or give the mode as `pulse_mode`."
        )
    if not ledger.pulse or not ledger.pulse_mode or not ledger.pulse.total.signal.shots:
        return (
            "No shot counts for the pulse yet: the first ones serve to learn its mode. Take more "
            "shots, or give the mode as `pulse_mode`."
        )
    if ledger.vacuum_variance is None and pulse_ledger(ledger).total.vacuum.shots < 2:
        return "No vacuum has been recorded since the pulse's mode was learnt. Record more."
    if ledger.dark.shots and not _dark(ledger, ledger.pulse_mode).shots:
        return (
            "Every shot of the dark record clipped, so the electronic noise in the pulse's mode "
            "is unknown. Increase the digitiser's full scale, or centre its offset."
        )
    return None


def pulse_ledger(ledger: Ledger) -> Ledger:
    """With all that the pulse takes from the time bins. See `missing_pulse`."""
    pulse, mode = ledger.pulse, ledger.pulse_mode
    if pulse is None or mode is None:  # a single time bin is the whole pulse
        return ledger
    if mode.earlier_vacuum.any():
        pulse = _after_vacuum(pulse, _without_histogram(mode.earlier_vacuum, mode))
    return replace(
        pulse,
        dark=_dark(ledger, mode),
        bracketed=ledger.bracketed,
        # Many time bins show a drift of the noise far sooner than one quadrature does.
        least_allowance=scale_allowance(ledger),
    )


def _dark(ledger: Ledger, mode: PulseMode) -> Tally:
    """A dark record that was taken before the mode was learnt is known by its covariance."""
    dark = ledger.dark
    if dark.pulse or not dark.covariance:
        return dark.of_pulse()
    return _without_histogram(mode.projected(dark.shots, dark.covariance, ledger.grid), mode)


def _after_vacuum(pulse: Ledger, vacuum: Tally) -> Ledger:
    """As if this vacuum had been the first of the run."""
    first, *later = pulse.epochs
    nothing = pulse.empty_epoch.signal
    start = VacuumHistory.empty().add(Slice(0, 0, nothing, vacuum, nothing, False))
    return replace(
        pulse,
        settled=(replace(first, vacuum=vacuum + first.vacuum), *later),
        pending=None,
        history=VacuumHistory(np.vstack([start.points, pulse.history.points])),
        vacuum_scatter=pulse.vacuum_scatter.add(vacuum),
    )


def _without_histogram(sums: Floats, mode: PulseMode) -> Tally:
    """Enough for a calibration. The fourth powers are a Gaussian's, which tightens no limit."""
    shots, kept, total, squares = sums.tolist()
    return replace(
        Tally.empty(1, len(mode.grid.edges) - 1),
        shots=round(shots),
        clipped=np.array([round(shots - kept)]),
        sum=np.array([total]),
        sum_squares=np.array([squares]),
        shot_total_squares=squares,
        shot_energy_squares=3 * squares**2 / kept - 2 * total**4 / kept**3 if kept else 0.0,
    )
