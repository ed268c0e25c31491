"""`modes`: temporal modes, the line shape and the whole pulse."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._importing._given_mode import ModeLike
from tcspc_hd._offline._pulse import pulse_in_mode
from tcspc_hd._offline._selection import AnyPath, Runs, Slices, run_data_of
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._modes import Modes
from tcspc_hd._results._pulse import Pulse, pulse_of, why_no_pulse, with_those_of_pulse
from tcspc_hd._runs._run_data import RunData
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._correlations._covariances import missing_covariance
from tcspc_hd.analysis._correlations._line_shape import line_shape
from tcspc_hd.analysis._correlations._projections import Comparison
from tcspc_hd.analysis._correlations._temporal_modes import mode_warnings, modes_of
from tcspc_hd.analysis._proof._calibrated_run import shot_shares
from tcspc_hd.errors import InputError


def modes(
    source: Runs | Result,
    *,
    confidence: float | str | None = None,
    efficiency: float | str | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
    pulse_mode: ModeLike | None = None,
) -> Modes:
    """Find the light's temporal modes and line shape, from the covariance between time bins.

    A temporal mode is a shape in time that the light's field takes. Light from an ideal emitter
    has one; dephased light has many. Only those that stand out from chance are given.

    Parameters
    ----------
    source : path, list of paths or Result
        A run file, several to merge, or their analysis.
    confidence : float or str, optional
        Of the bounds on the whole pulse, such as 0.95 or "99 %". By default, the run's own.
    efficiency, slices, vacuum : optional
        As for `analyze`. No option above can be used with a `Result`, which has its own.
    pulse_mode : str, path or sequence of float, optional
        Bound the whole pulse in this mode, given as for `rebin`, and not in the run's own. The run
        must have kept its raw records. The mode must not come from these shots.

    Returns
    -------
    Modes
        The modes with their photon numbers, the line shape, the covariance, and the bounds on the
        whole pulse. A run with one quadrature a shot gives only those bounds.

    Raises
    ------
    InputError
        If the run gives neither modes nor a pulse: it is too short, or its file is too old.
    RunFileError
        If a run file cannot be read.

    Examples
    --------
    >>> import tcspc_hd
    >>> brightest = tcspc_hd.modes("run.h5").modes[0]
    >>> round(brightest.mean_photons, 1), brightest.weights.shape
    (0.9, (110,))
    """
    data = run_data_of(
        source, confidence=confidence, efficiency=efficiency, slices=slices, vacuum=vacuum
    )
    if pulse_mode is not None:
        pulse: Pulse | None = pulse_in_mode(data, pulse_mode)
    else:
        pulse = source.pulse if isinstance(source, Result) else pulse_of(data)
    with one_blas_thread():
        found = _without_modes(data, pulse)
        if len(found.time) == 1:
            return found
        if not (reason := missing_covariance(data.mean_photons.runs)):
            return _with_modes(found, data)
    if not found.pulse:
        raise InputError(reason)
    return replace(found, warnings=(Caution("no-covariance", reason), *found.warnings))


def _without_modes(data: RunData, pulse: Pulse | None) -> Modes:
    runs = data.mean_photons.runs
    return Modes(
        modes=(),
        pulse=pulse,
        why_no_pulse=None if pulse else why_no_pulse(data),
        apparent_photons=np.empty(0),
        chance_photons=math.nan,
        line_shape=None,
        covariance=np.empty((0, 0)),
        covariance_time=np.empty(0),
        time=data.header.time,
        bin_width=data.header.bin_width,
        shots=sum(run.shots for run in runs),
        vacuum_shots=sum(run.ledger.total.vacuum.shots for run in runs),
        efficiency=float(np.dot(shot_shares(runs), [run.efficiency for run in runs])),
        warnings=with_those_of_pulse(data.bench_warnings, pulse),
        sample=data.sample,
        simulated=data.simulated,
        _counted=(),
        _provenance=data.provenance() | {"settings": data.settings.to_dict()},
    )


def _with_modes(found: Modes, data: RunData) -> Modes:
    comparison = Comparison.of(data.mean_photons.runs)
    covariances = comparison.covariances
    temporal = modes_of(comparison, time_bins=len(found.time))
    return replace(
        found,
        modes=temporal.modes,
        apparent_photons=temporal.apparent_photons,
        chance_photons=temporal.chance_photons,
        line_shape=line_shape(comparison, found.bin_width) if found.bin_width else None,
        covariance=(covariances.signal - covariances.vacuum) / covariances.efficiency,
        covariance_time=found.time[:: covariances.span][: len(covariances.signal)],
        warnings=(*mode_warnings(comparison, temporal), *found.warnings),
        _counted=temporal.counted,
    )
