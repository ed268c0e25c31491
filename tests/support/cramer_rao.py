"""The least error that per-bin histograms allow on the lifetime of the paper's example."""

import numpy as np
from light import frequencies

EDGES = np.concatenate([[-np.inf], np.linspace(-9, 9, 181), [np.inf]])


def lifetime_limit(
    family, photons, first_bin, shots, *, stop_bin=110, background=True, vacuum_shots=None
):
    """From the Fisher information of each bin, with the scale free and measured in 110 bins."""
    since = 5.0 * np.arange(first_bin, stop_bin) - 50

    def shares(area, lifetime, steady, log_scale):
        means = area * np.exp(-since / lifetime) * -np.expm1(-5 / lifetime) + steady
        return np.array([frequencies(family(mean), EDGES * np.exp(-log_scale)) for mean in means])

    truth, steps = np.array([photons, 100, 0, 0]), np.array([1e-4, 1e-2, 1e-6, 1e-5])
    free = [0, 1, 2, 3] if background else [0, 1, 3]
    slopes = [(shares(*truth + step) - shares(*truth - step)) / 2 for step in np.diag(steps)[free]]
    scores = np.reshape(slopes / np.sqrt(shares(*truth) + 1e-12), (len(free), -1))
    information = shots * scores @ scores.T
    information[-1, -1] += 2 * (vacuum_shots or shots) * 110 * steps[-1] ** 2
    return 1e-9 * steps[1] * np.sqrt(np.linalg.inv(information)[1, 1])
