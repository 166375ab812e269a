"""Bringing channels to one scale, and standing in for those that fail."""

import numpy as np

from decoding.layout import Bools, Floats

_MAD_TO_SD = 1.4826
_FLAT = 0.05
_WILD = 5.0
_STRAY = 3.0
_RIDGE = 0.01


class ChannelMender:
    """Scales each channel by its median size, and mends each epoch on its own.

    A channel that is flat, far larger than the others, or far from what they predict of it is
    replaced by that prediction. One that was flat when this was fitted is left out for good.
    """

    def __init__(self, epochs: Floats) -> None:
        self._centres = np.median(epochs, axis=(0, 2))[:, None]
        scales = _MAD_TO_SD * np.median(abs(epochs - self._centres), axis=(0, 2))
        # Only rounding error is this small: a working channel may be 100,000 times another.
        alive = scales > 1e-7 * np.median(scales) + 1e-15
        self._rows = np.flatnonzero(alive) if alive.any() else np.arange(1)
        self._gains = 1 / np.where(alive, scales, np.inf)[:, None]
        scaled = self._scaled(epochs)
        tamed = scaled / np.sqrt(np.mean(scaled**2, axis=(1, 2), keepdims=True).clip(1))
        samples = np.hstack(list(tamed))
        covariance = samples @ samples.T / samples.shape[1]
        self._precision = np.linalg.inv(covariance + _RIDGE * np.eye(len(covariance)))

    def __call__(self, epochs: Floats) -> Floats:
        """(flashes, channels, times), without the channels that are left out."""
        scaled = self._scaled(epochs)
        sizes = np.sqrt(np.mean(scaled**2, axis=2))
        usual = np.median(sizes, axis=1, keepdims=True).clip(1)
        failed = (scaled.std(axis=2) < _FLAT) | (sizes > _WILD * usual)
        self._predict(scaled, failed)
        strays = self._strays(scaled)
        self._predict(scaled, (failed | strays) & strays.any(axis=1, keepdims=True))
        return scaled

    def _scaled(self, epochs: Floats) -> Floats:
        return np.asarray(((epochs - self._centres) * self._gains)[:, self._rows])

    def _strays(self, scaled: Floats) -> Bools:
        """In each epoch, the channel that alone accounts for nearly all that is unusual."""
        pulls = self._precision @ scaled
        own = np.mean(pulls**2, axis=2) / np.diag(self._precision)
        total = np.mean(pulls * scaled, axis=2).sum(axis=1, keepdims=True)
        rest = (total - own) / max(own.shape[1] - 1, 1)
        return np.asarray(
            (own == own.max(axis=1, keepdims=True)) & (own > _STRAY**2 * rest.clip(1))
        )

    def _predict(self, scaled: Floats, failed: Bools) -> None:
        """In place: the Gaussian mean of the failed channels, given the others."""
        for index in np.flatnonzero(failed.any(axis=1)):
            bad = failed[index]
            rows = self._precision[bad]
            scaled[index, bad] = -np.linalg.solve(rows[:, bad], rows[:, ~bad] @ scaled[index, ~bad])
