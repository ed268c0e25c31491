import numpy as np
import pytest
from coloured_noise import (
    CORNER,
    DISTURBANCES,
    HUM,
    RATE,
    high_pass,
    low_pass,
    spectrum_of,
)

from tcspc_hd.analysis._estimates._ac_corner import describe_detector
from tcspc_hd.analysis._estimates._noise_spectrum import Bands, Spectrum


def exactly(shape, seconds=1.0):
    """What records of 10 ms at 400 MSa/s would show, with no scatter."""
    edges = np.geomspace(300, 200e6, 175)
    f = np.sqrt(edges[1:] * edges[:-1])
    bands = Bands(f, 1e-12 * shape(f), np.diff(edges) * seconds)
    return describe_detector(Spectrum(bands, (), round(100 * seconds), 0.01, 400e6))


def test_white_noise_has_its_density_and_the_stated_scatter():
    spectrum = spectrum_of(np.ones_like, 0, records=64)
    ratios, counts = spectrum.bands.density / (2 / RATE), spectrum.bands.counts
    assert np.average(ratios, weights=counts) == pytest.approx(1, abs=0.004)
    assert np.mean(((ratios - 1) ** 2 * counts)[-60:]) == pytest.approx(1, abs=0.4)
    assert spectrum.lines == ()


def test_lines_are_measured_and_left_out_of_the_bands():
    spectrum = spectrum_of(np.ones_like, 1, lines=[(50, 1), (1.23e6, 20), (77e3, 0.1)])
    found = np.array([(line.frequency, line.volts) for line in spectrum.lines])
    assert found[:, 0] == pytest.approx([1.23e6, 77e3], abs=1 / spectrum.record_length)
    assert found[:, 1] == pytest.approx([20, 0.1], rel=0.06)
    bands = spectrum.bands
    assert (abs(bands.density / (2 / RATE) - 1) * np.sqrt(bands.counts)).max() < 4


@pytest.mark.parametrize(
    ("corner", "passed", "added"),
    [
        (2e3, np.ones_like, np.zeros_like),
        (5e6, lambda f: low_pass(f, 150e6), lambda f: 0.1),
        (1e5, np.ones_like, lambda f: 0.2 + 2e4 / f),
        (1e5, np.ones_like, lambda f: 0.1 + 30 * low_pass(f, 2e3)),
        (1e5, lambda f: 1 + 2e4 / f, lambda f: 0.01),
        (1e6, lambda f: 1 + 0.2 * low_pass(f, 4e6), lambda f: 0.01),
        (1e5, np.ones_like, lambda f: 0.1 + 50 * (f < 1500) + 3 * (abs(f - 4e4) < 3e3)),
    ],
    ids=["slow", "fast", "1/f", "wander", "laser noise", "creep", "harmonics and a bump"],
)
def test_an_exact_spectrum_gives_its_corner(corner, passed, added):
    found = exactly(lambda f: high_pass(f, corner) * passed(f) + added(f)).corner
    assert found.frequency == pytest.approx(corner, rel=0.01)
    assert found.doubt is None


def test_the_error_is_above_the_least_possible_and_falls_with_time():
    """Were all else known, the information on the corner's logarithm would be π T corner."""
    errors = [exactly(lambda f: high_pass(f, 1e4), time).corner.error for time in (0.1, 0.4)]
    least = 1e4 / np.sqrt(np.pi * 0.1 * 1e4)
    assert least < errors[0] < 3 * least
    assert errors[1] == pytest.approx(errors[0] / 2, rel=0.03)


def test_the_bandwidth_is_where_the_noise_halves():
    found = exactly(lambda f: high_pass(f, 1e5) * low_pass(f, 60e6))
    assert found.bandwidth == pytest.approx(60e6, rel=0.01)
    assert exactly(np.ones_like).bandwidth is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape",
    [
        np.ones_like,
        lambda f: 1 + 1e3 / f,
        lambda f: 1 / (1 + (f / 20e6) ** 8) + 1e-3,
        lambda f: 1 - 0.19 * low_pass(f, 4e6),
        lambda f: 1 / ((1 - (f / 150e6) ** 2) ** 2 + (f / 150e6) ** 2 / 2),
    ],
    ids=["flat", "1/f", "steep roll-off", "overshoot", "ringing"],
)
def test_direct_coupling_gives_a_limit(shape):
    found = exactly(shape)
    assert found.corner is None
    assert found.none_above < 5e3


@pytest.mark.parametrize("corner", [300, 1e3, 3e3, 1e4])
@pytest.mark.parametrize("slow", [lambda f: 3e3 / f, lambda f: 10 * low_pass(f, 2e3)])
def test_a_corner_that_slow_noise_hides_is_not_excluded(corner, slow):
    found = exactly(lambda f: high_pass(f, corner) + 0.1 + slow(f), 0.1)
    if found.corner:
        assert found.corner.frequency == pytest.approx(corner, abs=2 * found.corner.error)
    else:
        assert found.none_above > corner


def test_other_shapes_are_doubted():
    two_poles = exactly(lambda f: high_pass(f, 1e5) * high_pass(f, 6e4) + 0.01)
    assert two_poles.corner.doubt == "shape"
    aliased = spectrum_of(lambda f: high_pass(f, 2e5), 2, thinning=3, records=32)
    corner = describe_detector(aliased).corner
    assert (corner.doubt, corner.depth) == ("shallow", pytest.approx(1 / 3, abs=0.05))
    assert corner.frequency == pytest.approx(2e5, abs=3 * corner.error)


@pytest.mark.slow
def test_errors_cover_and_no_corner_is_invented():
    scores = []
    for index, (added, lines) in enumerate(DISTURBANCES.values()):

        def coupled(f, added=added):
            return high_pass(f, CORNER) + added(f)

        for seed in range(100 * index, 100 * index + 16):
            corner = describe_detector(spectrum_of(coupled, seed, lines=lines)).corner
            scores.append((corner.frequency - CORNER) / corner.error)
        direct = spectrum_of(lambda f, added=added: 1 + added(f), index, lines=HUM)
        assert describe_detector(direct).corner is None
    assert 0.58 < np.mean(np.abs(scores) < 1) < 0.9
    assert np.mean(np.abs(scores) < 2) > 0.9
