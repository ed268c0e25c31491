"""The usual decoy-state bounds, to compare with."""

import numpy as np

from tcspc_hd.analysis._arrays import Floats


def standard_decoy(
    intensities: Floats, low: Floats, high: Floats, event: int
) -> tuple[Floats, Floats]:
    """The least Y1 and the most e1, each (channels, bases), from the signal and the two weakest.

    X. Ma, B. Qi, Y. Zhao and H.-K. Lo, Phys. Rev. A 72, 012326 (2005), section III.C.
    """
    weakest, weak, *_, signal = (
        np.argsort(intensities)[[0, 1, -1]] if len(intensities) > 2 else (0, 0, 0)
    )
    nu2, nu1, mu = intensities[[weakest, weak, signal]]
    if not nu1 + nu2 < mu or len(intensities) < 3:
        return np.full(low.shape[:2], np.nan), np.full(low.shape[:2], np.nan)
    scale = np.exp(intensities)
    least, most = (
        (one[..., event, 0] + one[..., 0, event] - other[..., event, event]) * scale
        for one, other in ((low, high), (high, low))
    )
    background = np.maximum((nu1 * least[..., weakest] - nu2 * most[..., weak]) / (nu1 - nu2), 0)
    several = (nu1**2 - nu2**2) / mu**2 * (most[..., signal] - background)
    single = (
        (least[..., weak] - most[..., weakest] - several) * mu / ((nu1 - nu2) * (mu - nu1 - nu2))
    )
    wrong = (
        high[..., weak, 0, event] * scale[weak] - low[..., weakest, 0, event] * scale[weakest]
    ) / (nu1 - nu2)
    return np.maximum(single, 0), share_of_both(wrong, single - wrong, otherwise=1)


def share_of_both(part: Floats, rest: Floats, otherwise: float) -> Floats:
    part, total = np.maximum(part, 0), np.maximum(part, 0) + np.maximum(rest, 0)
    return np.asarray(
        np.divide(part, total, out=np.full(total.shape, 1.0 * otherwise), where=total > 0)
    )
