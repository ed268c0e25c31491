"""Noise with a given spectrum, made in the frequency domain and so unlike the simulator's."""

import numpy as np
from scipy.fft import irfft, rfftfreq

from tcspc_hd.analysis._estimates._noise_spectrum import Periodogram

RATE, SAMPLES = 20e6, 2**15


def high_pass(f, corner):
    return f**2 / (f**2 + corner**2)


def low_pass(f, corner):
    return 1 / (1 + (f / corner) ** 2)


def spectrum_of(shape, seed, *, records=16, lines=(), rate=RATE, samples=SAMPLES, thinning=1):
    """`shape(f)` is 1 for white noise of 1 V rms. `lines` are (frequency, volts rms).

    A record is half of a longer one, so that its ends do not join. `thinning` keeps only every
    so-manyth sample, as a scope does, which aliases.
    """
    random = np.random.default_rng(seed)
    size = 2 * samples * thinning
    f = rfftfreq(size, 1 / (rate * thinning))
    amplitude = np.sqrt(np.r_[0, shape(f[1:])] * size / 2).astype(np.float32)
    periodogram, times = Periodogram(samples, 1 / rate), np.arange(samples) / rate
    for _ in range(records):
        white = random.standard_normal(2 * len(f), np.float32).view(np.complex64)
        volts = irfft(amplitude * white)[::thinning][:samples]
        for frequency, rms in lines:
            volts = volts + rms * 2**0.5 * np.cos(2 * np.pi * (frequency * times + random.random()))
        periodogram.add(volts)
    return periodogram.spectrum()


CORNER = 50e3
HUM = [(50, 1), (150, 0.3), (250, 0.1), (31e3, 0.1), (62e3, 0.02), (410e3, 0.3)]
# What is added to the shot noise: a spectrum, and lines.
DISTURBANCES = {
    "electronic noise": (lambda f: 0.1 + 0 * f, ()),
    "hum and lines": (lambda f: 0.1 + 0 * f, HUM),
    "1/f noise": (lambda f: 0.1 + 1e4 / f, ()),
    "1/f^1.5 noise": (lambda f: 0.1 + (1e4 / f) ** 1.5, ()),
    "wander": (lambda f: 0.1 + 10 * low_pass(f, 3e3), ()),
}
