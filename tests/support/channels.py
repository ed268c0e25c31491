"""Channels, and what devices see through them, from formulas that share no code with analysis/."""

import itertools

import numpy as np
from light import Fock, frequencies
from scipy import special, stats
from scipy.special import comb

PHOTONS = 24


def loss_with_noise(transmission, noise):
    """[n, m]: each photon survives or not, and a Poisson number is added."""
    numbers = np.arange(PHOTONS)
    # Written out, since SciPy's binomial overflows at transmissions near 1e-308.
    lost = np.maximum(numbers[:, None] - numbers, 0)
    rows = comb(numbers[:, None], numbers) * transmission**numbers * (1 - transmission) ** lost
    rows = np.array([np.convolve(row, stats.poisson.pmf(numbers, noise))[:PHOTONS] for row in rows])
    rows[:, -1] += np.maximum(1 - rows.sum(axis=1), 0)
    return rows


def arbitrary(rng, outputs=PHOTONS, inputs=PHOTONS):
    """One that keeps no photon number, with most of each row in a few places."""
    return rng.dirichlet(np.full(outputs, 0.15), inputs)


def laser(intensities, photons=PHOTONS):
    """[setting, n]."""
    return stats.poisson.pmf(np.arange(photons), np.array(intensities)[:, None])


def threshold(transmissions, efficiency, dark_count, photons=range(PHOTONS)):
    """[m, setting, outcome]."""
    dark = (1 - dark_count) * (1 - efficiency * np.array(transmissions)) ** np.array(photons)[
        :, None
    ]
    return np.stack([dark, 1 - dark], axis=-1)


def homodyne(edges, efficiency, photons=range(PHOTONS)):
    """[m, cell]."""
    return np.array([frequencies(Fock(m), edges, efficiency) for m in photons])


def beam_splitter(intensities, transmissions, efficiency, overlap):
    """Two lasers of random phase meet: [x1, x2, setting 1, setting 2, click 1, click 2].

    With an `overlap` of 1 their light is indistinguishable, and with 0 distinguishable.
    """
    first, second, one, other = np.ix_(
        intensities, intensities, *[efficiency * np.array(transmissions)] * 2
    )

    def silence(a, b):
        beat = overlap * np.sqrt(first * second) * (a - b)
        return np.exp(-(first + second) * (a + b) / 2) * special.i0(beat)

    neither, not_one, not_other = (
        silence(one, other),
        silence(one, 0 * other),
        silence(0 * one, other),
    )
    patterns = [neither, not_one - neither, not_other - neither, 1 - not_one - not_other + neither]
    return np.maximum(np.stack(patterns, axis=-1), 0).reshape(*neither.shape, 2, 2)


def drawn(rng, probabilities, trials, outcome_axes=1):
    flat = probabilities.reshape(*probabilities.shape[:-outcome_axes], -1)
    return rng.multinomial(trials, flat / flat.sum(axis=-1, keepdims=True)).reshape(
        probabilities.shape
    )


def long_table(columns, values, name):
    """CSV text with a row for each entry of `values`; `columns` labels its axes."""
    rows = zip(itertools.product(*columns.values()), values.ravel().tolist(), strict=True)
    lines = [",".join(map(str, [*labels, value])) for labels, value in rows]
    return "\n".join([",".join([*columns, name]), *lines, ""])
