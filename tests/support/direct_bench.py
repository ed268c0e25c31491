"""The simulator's shots as `fit` and `g2` take them, with no socket and no file in between."""

from datetime import datetime
from pathlib import Path

import numpy as np

from tcspc_hd._histogram._grid import grid_from_vacuum
from tcspc_hd._histogram._pulse_mode import ModeLearner, given_mode
from tcspc_hd._histogram._slicer import Batch, Slicer
from tcspc_hd._runfile import RunHeader
from tcspc_hd._runs._run_data import RunData, empty_ledger
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.drivers.simulator import Detector, Light, Simulation
from tcspc_hd.drivers.simulator import true_photon_probabilities as true_q
from tcspc_hd.drivers.simulator._physics import _homodyne

BIN = 5e-9
VALID = (-127, 126)
_BLOCK, _PERIOD = 20_000, 1e-5


def simulate(
    seed,
    shots,
    light=None,
    detector=None,
    *,
    bins=110,
    per_bin=1,
    full_scale=0.4,
    pulse=None,
    **analysis,
):
    """A run with a shutter and as many vacuum shots as signal shots, of the paper's example.

    `pulse` is "learn", or a weight for each time bin; without it, the run has no pulse.
    """
    simulation = Simulation(
        light=Light(**light or {}), detector=Detector(**detector or {}), seed=seed
    )
    homodyne, fired = _homodyne.Homodyne(simulation), 0
    words = np.arange(-128, 128, dtype=np.int16)
    step = full_scale / 256
    converter = _homodyne.Converter(0, BIN / per_bin, bins * per_bin, -128 * step, step, words)

    def take(count, is_signal):
        nonlocal fired
        conditions = _homodyne.Conditions(0.0, is_signal, 1.0)
        burst = _homodyne.ShotSeries(fired, count, fired * _PERIOD, _PERIOD, conditions)
        fired += count
        return homodyne.record(burst, converter)

    pilot = take(2000, False)
    grid = grid_from_vacuum(pilot, np.ones(per_bin), VALID, bins)
    header = RunHeader(
        sample="",
        notes="",
        started=datetime.now().astimezone(),
        software_version="",
        settings={},
        instruments={},
        simulated=True,
        time=BIN * np.arange(bins),
        bin_width=BIN,
        grid=grid,
        sample_unit="code",
        volts_per_unit=step,
        volts_at_zero=0.0,
        vacuum_source="shutter",
        vacuum_bins=bins,
        vacuum_variance=None,
        planned_shots=shots,
        fixed_shots=False,
        truth=true_q(
            simulation,
            start_time=0,
            sample_interval=BIN / per_bin,
            weights=grid.weights,
            bins=bins,
            photons=13,
        ),
        keeps_pulse=pulse is not None,
    )
    if isinstance(pulse, str):
        pulse = ModeLearner(header, pilot, lambda taken: taken / shots)
    elif pulse is not None:
        pulse = given_mode(header, pilot, pulse, "given")
    ledgers = [empty_ledger(header)]
    slicer = Slicer(
        header, VALID, lambda piece, _: ledgers.append(ledgers.pop().add(piece)), pulse=pulse
    )
    lengths, left, block = np.random.default_rng(seed), shots, 2000
    while count := min(left, 2 * round(block * lengths.uniform(0.25, 0.75))):
        slicer.add(Batch("vacuum", take(count // 2, False)))
        slicer.add(Batch("signal", take(count, True)))
        slicer.add(Batch("vacuum", take(count - count // 2, False), closes_cycle=True))
        left, block = left - count, min(2 * block, _BLOCK)
    slicer.flush()
    return RunData.of(Path("direct.h5"), header, ledgers[0], AnalysisSettings(**analysis))
