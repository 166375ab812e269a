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
        products = epochs @ epochs.transpose(0, 2, 1)
        self._unmixing = np.eye(count, count + eyes)
        if eyes:
            raw = products.diagonal(axis1=1, axis2=2)[:, :count]
            ratios = np.maximum(raw, _TINY) / np.maximum(np.median(raw, axis=0), _TINY)
            typical = np.median(ratios, axis=1, keepdims=True)
            # Epochs in which one channel has failed would teach it a false share of the eyes.
            alike = ((ratios < LOUD * typical) & (ratios > FLAT * typical)).all(axis=1)
            total = np.tensordot(alike + 1e-9, products, 1)
            leaks = np.linalg.solve(ridged(total[count:, count:]), total[count:, :count])
            self._unmixing[:, count:] = -leaks.T
            products = self._unmixing @ products @ self._unmixing.T
        powers = products.diagonal(axis1=1, axis2=2)
        self.usual = np.maximum(np.median(powers, axis=0), _TINY)
        loudest = np.maximum((powers / self.usual).max(axis=1), TRUSTED_POWER)
        self._spatial = ridged(np.tensordot(loudest**-2.0, products, 1))

    def clean(self, epochs: Floats) -> tuple[Floats, Floats]:
        """The EEG with failed channels rebuilt, and how much each epoch counts."""
        eeg = self._unmixing @ epochs
        before, after = (epochs[:, : self._count] ** 2).sum(axis=2), (eeg**2).sum(axis=2)
        # Taking the eyes out of a dead channel would make it look alive.
        ratios = np.maximum(np.where(before > FLAT * self.usual, after, before), _TINY) / self.usual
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
    return np.asarray(covariance + np.diag(0.003 * covariance.diagonal() + floor))
