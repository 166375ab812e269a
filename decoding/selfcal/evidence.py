"""How well a labelling of the epochs explains them, with the difference wave integrated out."""

import numpy as np

from decoding.layout import Floats
from decoding.selfcal.prior import Basis

SIZE_MEAN, SIZE_SD = 0.7, 0.4


def evidence(basis: Basis, sums: Floats, spread: Floats, count: float) -> tuple[Floats, Floats]:
    """Log evidence against no signal, and the expected difference wave, of each labelling."""
    v = spread[:, None]
    gain = 1 / (1 + v * basis.variance)
    rest = sums - v * basis.offset
    pull = rest * gain
    fit = (rest * pull) @ basis.variance + (sums + rest) @ basis.offset
    along, held = pull @ basis.shapes.T, v * (gain @ basis.shapes.T**2)
    shrink = 1 / (1 + SIZE_SD**2 * held)
    size = (SIZE_MEAN + SIZE_SD**2 * along) * shrink
    fits = fit[:, None] + size * along + SIZE_MEAN * (along - SIZE_MEAN * held) * shrink
    logs = (np.log(shrink) - count * np.log(np.maximum(1 - fits / count, 0.05))) / 2
    top = logs.max(axis=1)
    chances = np.exp(logs - top[:, None])
    total = chances.sum(axis=1)
    waves = basis.offset + basis.variance * pull
    waves += gain * ((chances * size / total[:, None]) @ basis.shapes)
    return top + np.log(total / len(basis.shapes)) + np.log(gain).sum(axis=1) / 2, waves
