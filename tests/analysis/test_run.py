"""The analysis of raw histograms, with the calibration measured and not given."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from light import LIGHTS, PEAK, CodeBench, Coherent, Thermal, paper_decay
from scipy import stats

from tcspc_hd.analysis import Guarantee
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledger

PAPER = [Coherent(mean) for mean in paper_decay()]


def run(bench, slices, planned=None, **options):
    ledger = reduce(Ledger.add, slices, bench.ledger(planned))
    return analyze_ledger(ledger, AnalysisOptions(efficiency=bench.efficiency, **options))


def misses(findings, lights):
    truth = np.array([light.q(np.arange(3)) for light in lights]).T
    return np.array([(q.lower > t) | (q.upper < t) for q, t in zip(findings.q, truth, strict=True)])


def codes(findings):
    return {warning.code for warning in findings.warnings}


def bench_of(lights, seed=0, **imperfections):
    return CodeBench(lights, np.random.default_rng(seed), **imperfections)


@pytest.mark.parametrize("shots", [10**3, 10**6, 10**8])
@pytest.mark.parametrize("efficiency", [1.0, 0.5])
def test_coverage_with_calibration_rounding_and_pickup(shots, efficiency):
    lights = list(LIGHTS.values()) * 8
    bench = bench_of(lights, efficiency=efficiency, pickup=0.2)
    missed = np.array([misses(run(bench, [bench.slice(shots)], shots), lights) for _ in range(5)])
    assert missed.reshape(5, 3, 8, -1).mean(axis=(0, 2)).max() <= 0.05


@pytest.mark.parametrize("method", ["witness", "analytical", "lp"])
def test_a_poor_calibration_is_inside_the_bounds(method):
    """The vacuum's error is ten times the signal's, so bounds that ignored it would mostly miss."""
    lights = [Coherent(0.2)]
    bench = bench_of(lights)
    results = [run(bench, [bench.slice(10**7, 10**5)], method=method) for _ in range(20)]
    assert np.sum([misses(result, lights) for result in results], axis=0).max() <= 1
    assert max(result.q[1].upper[0] - result.q[1].lower[0] for result in results) < 0.06


@pytest.mark.slow
def test_coverage_when_stopped_at_the_first_miss():
    lights = [Coherent(0.2)] * 60
    bench = bench_of(lights)
    ledger, ever = bench.ledger(10**6), False
    for shots in np.diff(np.geomspace(2000, 1e7, 50).astype(int), prepend=0):
        ledger = ledger.add(bench.slice(shots))
        ever |= misses(analyze_ledger(ledger, AnalysisOptions(confidence=0.8)), lights)
    assert ever.mean(axis=1).max() <= 0.2


def test_a_result_says_whether_its_confidence_is_proved():
    bench = bench_of([Coherent(PEAK)] * 4)
    steady = [bench.slice(10**6) for _ in range(4)]
    assert run(bench, steady, scale="per-bin").guarantee == Guarantee(proved=True)
    pooled = run(bench, steady).guarantee
    assert pooled.proved
    assert "same vacuum noise" in str(pooled)
    drifted = run(bench, [*steady, bench.slice(10**6, power=1.05)]).guarantee
    assert not drifted.proved
    assert "tested, but not proved" in str(drifted)


def test_long_runs_keep_paying():
    lights, widths = [Coherent(mean) for mean in paper_decay()], {}
    for shots in (10**8, 10**9):
        bench = bench_of(lights)
        q2 = run(bench, [bench.slice(shots)], shots).q[2]
        assert q2.lower[10] < lights[10].q(2) < q2.upper[10]
        widths[shots] = q2.upper[10] - q2.lower[10]
    assert widths[10**8] < 0.0006
    assert widths[10**9] < widths[10**8] / 2


@pytest.mark.slow
def test_drift_is_calibrated_by_epochs():
    lights = [Coherent(PEAK)] * 30
    bench = bench_of(lights)
    slices = [bench.slice(10**7, power=1 + 0.05 * np.sin(i / 4)) for i in range(100)]
    findings = run(bench, slices, 10**9)
    assert misses(findings, lights).mean() <= 0.02
    assert (findings.q[1].upper - findings.q[1].lower).max() < 0.002
    assert "drift" in codes(findings)
    assert not findings.guarantee.proved
    # Under one mean scale, the same shots would be bounded wrongly.
    lumped = [replace(slices[0], signal=sum_of(slices, "signal"), vacuum=sum_of(slices, "vacuum"))]
    findings = run(bench, lumped, 10**9)
    assert misses(findings, lights)[2].mean() > 0.5
    assert "vacuum-not-gaussian" in codes(findings)


def sum_of(slices, kind):
    return reduce(lambda a, b: a + b, (getattr(piece, kind) for piece in slices))


def test_drift_that_returns_needs_no_new_epochs_and_history_is_bounded():
    bench = bench_of([Coherent(PEAK)] * 2)
    cycle = [bench.slice(10**6, power=1 + 0.03 * np.sin(i * np.pi / 10)) for i in range(20)]
    early = reduce(Ledger.add, cycle * 2, bench.ledger())
    late = reduce(Ledger.add, cycle * 150, early)
    assert 3 <= len(late.epochs) <= len(early.epochs) + 1
    assert len(late.history.points) <= 2048
    assert sum(epoch.signal.shots for epoch in late.epochs) == 20 * 152 * 10**6


def test_vacuum_that_differs_before_and_after_widens_the_bounds_to_cover_either():
    lights = [Coherent(PEAK)] * 20
    bench = bench_of(lights)
    slices = [
        *(bench.slice(0, 10**5, closes_cycle=False) for _ in range(5)),
        bench.slice(10**6, 0, power=1.02, closes_cycle=False),
        *(bench.slice(0, 10**5, power=1.02, closes_cycle=False) for _ in range(5)),
    ]
    findings = run(bench, slices)
    assert not misses(findings, lights).any()
    assert "fast-drift" in codes(findings)
    assert (abs(findings.mean_photons - PEAK) < 2 * findings.mean_photons_error).all()


def test_unequal_converter_cores_get_their_own_scales():
    lights = [Coherent(PEAK)] * 20
    bench = bench_of(lights, sigma=np.resize([8.0, 8.2], 20))
    bench.grid = replace(bench.grid, nominal_sigma=8.1)
    slices = [bench.slice(10**6)]
    assert not misses(run(bench, slices), lights).any()
    assert misses(run(bench, slices, scale="pooled"), lights)[0].all()
    assert "uneven-vacuum" in codes(run(bench, slices)) & codes(run(bench, slices, scale="pooled"))


def test_a_dark_record_takes_electronic_noise_out():
    lights = [Thermal(0.5)] * 20
    bench = bench_of(lights, dark_sigma=4.0, efficiency=0.9)
    dark, shots = bench.slice(0, 0, dark_shots=10**5, closes_cycle=False), bench.slice(10**6)
    findings = run(bench, [dark, shots])
    assert findings.efficiency == pytest.approx(0.9 * 64 / 80, rel=2e-3)
    assert misses(findings, lights).mean() <= 0.05
    assert findings.mean_photons.mean() == pytest.approx(0.5, abs=3e-3)
    assert misses(run(bench, [shots]), [Thermal(0.4)] * 20).mean() <= 0.05


@pytest.mark.parametrize("method", ["witness", "lp"])
def test_clipped_shots_are_taken_at_their_worst(method):
    """The clipped shots come from the cells that say most about q1."""
    lights = [Coherent(0.3)] * 4
    bench = bench_of(lights)
    piece = bench.slice(10**6)
    taken = np.zeros_like(piece.signal.counts)
    taken[:, 140:148] = piece.signal.counts[:, 140:148] // 4
    signal = replace(piece.signal, counts=piece.signal.counts - taken, clipped=taken.sum(axis=1))
    findings = run(bench, [replace(piece, signal=signal)], method=method)
    assert not misses(findings, lights).any()
    assert (findings.q[1].estimate < lights[0].q(1) - 0.01).all()
    assert "clipping" in codes(findings)


@pytest.mark.slow
def test_decay_band_mean_photons_and_quiet_warnings_on_the_papers_example():
    bench, runs = bench_of(PAPER, pickup=0.2), 40
    light = 1 - np.exp(-paper_decay())
    truth = light / light.sum()
    results = [run(bench, [bench.slice(10**6)], 10**6) for _ in range(runs)]
    lower, upper = np.moveaxis([(r.decay.lower, r.decay.upper) for r in results], 1, 0)
    assert ((lower > truth) | (upper < truth)).sum(axis=0).max() <= stats.binom.isf(
        0.01, runs, 0.05
    )
    assert np.median(upper - lower, axis=0)[10] / truth[10] < 0.25
    assert [r.decay.estimate.sum() for r in results] == pytest.approx([1] * runs)
    scores = np.array([(r.mean_photons - paper_decay()) / r.mean_photons_error for r in results])
    assert scores.mean() == pytest.approx(0, abs=0.06)
    assert scores.std() == pytest.approx(1, abs=0.05)
    assert sum(bool(r.warnings) for r in results) <= 1


def test_signal_quieter_than_vacuum_is_a_contradiction():
    bench = bench_of([Thermal(-0.02)] * 3)
    findings = run(bench, [bench.slice(10**6)])
    assert findings.q[1].contradicted.all()
    assert "contradiction" in codes(findings)


@pytest.mark.parametrize(
    ("shots", "vacuum_shots", "code"),
    [(0, 100, "no-data"), (100, 0, "no-data"), (10**4, 5, "no-calibration")],
)
@pytest.mark.parametrize("method", ["witness", "lp"])
def test_too_little_data_claims_nothing(shots, vacuum_shots, code, method):
    bench = bench_of(PAPER[:12])
    findings = run(bench, [bench.slice(shots, vacuum_shots)], method=method)
    assert all((q.lower == 0).all() and (q.upper == 1).all() for q in findings.q)
    assert code in codes(findings)


def test_an_offset_that_ramps_between_two_vacuum_blocks_is_allowed_for():
    lights = [Coherent(PEAK)] * 20
    bench = bench_of(lights)
    centre, slices = bench.offsets, []
    for step, shift in enumerate(np.linspace(-1.2, 1.2, 40)):  # 0.3 sigma in all
        bench.offsets = centre + shift
        shots = (500_000, 0) if 10 <= step < 30 else (0, 500_000)
        slices.append(bench.slice(*shots, closes_cycle=False))
    findings = run(bench, slices)
    assert not misses(findings, lights).any()
    assert codes(findings) == {"fast-drift"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vacuum_shots", "extra"), [(300_000, 0.012), (10**5, 0.015), (10**4, 0.04)]
)
def test_a_bin_too_little_noisier_to_be_found_out_is_still_covered(vacuum_shots, extra):
    lights = [Coherent(PEAK)] * 20
    bench = bench_of(lights, sigma=8 * np.sqrt(1 + extra * np.eye(20)[0]))
    bench.grid = replace(bench.grid, nominal_sigma=8.0)
    slices = [bench.slice(10**6, vacuum_shots) for _ in range(40)]
    auto, pooled = (
        sum(misses(run(bench, [piece], scale=scale), lights)[0, 0] for piece in slices)
        for scale in ("auto", "pooled")
    )
    assert auto <= stats.binom.isf(0.05, 40, 0.05) < pooled


@pytest.mark.parametrize("efficiency", [1.0, 0.5, 0.3])
@pytest.mark.parametrize("kind", [Coherent, Thermal])
def test_decay_band_covers_bright_light_after_loss(kind, efficiency):
    lights = [kind(mean) for mean in 30 * np.exp(-np.arange(30) / 4)]
    bench = bench_of(lights, efficiency=efficiency, sigma=4.0)
    light = 1 - np.array([each.q(0) for each in lights])
    findings = run(bench, [bench.slice(10**6)])
    decay, truth = findings.decay, light / light.sum()
    assert ((decay.lower <= truth) & (truth <= decay.upper)).mean() >= 0.95
    assert findings.q[0].estimate == pytest.approx(1 - light, abs=0.1)


@pytest.mark.parametrize("mean", [0.04, 5.0])
def test_the_error_of_the_mean_photon_number_is_its_scatter(mean):
    bench = bench_of([Coherent(mean)], efficiency=0.8)
    results = [run(bench, [bench.slice(10**6)]) for _ in range(150)]
    scores = [(result.mean_photons - mean) / result.mean_photons_error for result in results]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.15)
