"""Keeps eyes, artefacts and failing channels out of the evidence, without labels."""

import numpy as np

from decoding.layout import Bools, Floats

LOUD = 8.0
FLAT = 0.01
"""A channel has failed at these multiples of its usual power."""
TRUSTED_POWER = 3.5
"""An epoch counts in full up to this multiple of the usual power."""
_TINY = 1e-30


class Screen:
    """Fitted to epochs, (epochs, channels, samples), whose last `eyes` channels are EOG."""

    def __init__(self, epochs: Floats, eyes: int) -> None:
        self._count = count = epochs.shape[1] - eyes
        products = (epochs @ epochs.transpose(0, 2, 1)).sum(axis=0)
        leaks = np.linalg.solve(ridged(products[count:, count:]), products[count:, :count])
        self._unmixing = np.hstack([np.eye(count), -leaks.T])
        eeg = self._unmixing @ epochs
        products = eeg @ eeg.transpose(0, 2, 1)
        powers = products.diagonal(axis1=1, axis2=2)
        self._usual = np.maximum(np.median(powers, axis=0), _TINY)
        loudest = np.maximum((powers / self._usual).max(axis=1), TRUSTED_POWER)
        self._spatial = ridged(np.tensordot(loudest**-2.0, products, 1))

    def clean(self, epochs: Floats) -> tuple[Floats, Floats]:
        """The EEG with failed channels rebuilt, and how much each epoch counts."""
        eeg = self._unmixing @ epochs
        ratios = np.maximum(np.einsum("nct,nct->nc", eeg, eeg), _TINY) / self._usual
        sound = (ratios < LOUD) & (ratios > FLAT)
        power = ratios.sum(axis=1) / self._count
        if not sound.all():
            rest = (ratios * sound).sum(axis=1) / np.maximum(sound.sum(axis=1), 1)
            # An artefact raises the other channels too, and is weighted down instead.
            failed = ~sound.all(axis=1) & sound.any(axis=1) & (rest < TRUSTED_POWER)
            power[failed] = rest[failed]
            for kept in {tuple(row) for row in sound[failed].tolist()}:
                alike = failed & (sound == kept).all(axis=1)
                eeg[alike] = self._rebuilder(np.array(kept)) @ eeg[alike]
        weights = np.where(power > FLAT, np.minimum(1, TRUSTED_POWER / power) ** 2, 0) + 1e-30
        return eeg, weights

    def _rebuilder(self, kept: Bools) -> Floats:
        """The matrix that predicts all channels from the kept ones."""
        matrix = np.zeros_like(self._spatial)
        matrix[:, kept] = np.linalg.solve(self._spatial[kept][:, kept], self._spatial[kept]).T
        return matrix


def ridged(covariance: Floats) -> Floats:
    """Invertible even with a dead or a doubled channel."""
    floor = 1e-12 * covariance.max(initial=0) + _TINY
    return covariance + np.diag(0.003 * covariance.diagonal() + floor)
