"""How well a labelling of the epochs explains them, with the difference wave integrated out."""

import numpy as np

from decoding.layout import Floats
from decoding.selfcal.basis import Basis

SIZE_SD = 0.3
"""Of the amount of a shape in the wave, in standard deviations of the EEG."""


def evidence(basis: Basis, sums: Floats, spread: Floats, count: float) -> tuple[Floats, Floats]:
    """Log evidence against no signal, and the expected difference wave, of each labelling.

    With labels centred, `sums` (labellings, components) is the weighted sum of label times
    epoch, `spread` that of the squared labels, and `count` that of the weights.
    """
    v = spread[:, None]
    gain = 1 / (1 + v * basis.variance)
    rest = sums - v * basis.offset
    pull = rest * gain
    fit = (rest * pull) @ basis.variance + (sums + rest) @ basis.offset
    along, held = pull @ basis.shapes.T, v * (gain @ basis.shapes.T**2)
    shrink = 1 / (1 + SIZE_SD**2 * held)
    size = (basis.sizes + SIZE_SD**2 * along) * shrink
    fits = fit[:, None] + size * along + basis.sizes * (along - basis.sizes * held) * shrink
    logs = -count / 2 * np.log(np.maximum(1 - fits / count, 0.05))
    top = logs.max(axis=1)
    chances = np.exp(logs - top[:, None]) * np.sqrt(shrink) * basis.shares
    total = chances.sum(axis=1)
    waves = basis.offset + basis.variance * pull
    waves += gain * ((chances * size / total[:, None]) @ basis.shapes)
    return top + np.log(total) + np.log(gain.prod(axis=1)) / 2, waves
