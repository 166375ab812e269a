"""Reducing epochs to what the ongoing EEG does not predict. It needs no labels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoding.layout import Floats
from decoding.p300.mending import ChannelMender
from decoding.p300.stepwise import binned

_RATE_HZ = 32
_ORDER = 4
_RIDGE = 2e-3
_FITTED_EPOCHS = 700
_CLIP = 4.0


class Whitener:
    """The innovations of a vector autoregression, which are about white and of unit variance.

    The background is stationary, so a few lags describe it with far fewer numbers than a
    covariance of whole epochs. A slow swing is predictable and leaves little. What it does
    leave is scaled down to the size of a usual epoch, and clipped.
    """

    def __init__(self, epochs: Floats, rate_hz: float) -> None:
        self._step = max(round(rate_hz / _RATE_HZ), 1)
        self.step_s = self._step / rate_hz
        some = binned(epochs[:: -(-len(epochs) // _FITTED_EPOCHS)], self._step)
        self._mender = ChannelMender(some)
        mended = self._mender(some)
        # What every flash evokes is no noise, and must not dull the filter to waves like it.
        self._evoked = np.median(mended, axis=0)
        mended -= self._evoked
        self._span = min(_ORDER + 1, mended.shape[2])
        self._filter = _inverse_root(self._windows(mended))
        self._size = float(np.median(_sizes(self._innovations(mended)))) or 1.0

    def __call__(self, epochs: Floats) -> Floats:
        """From (flashes, channels, times) to (flashes, steps, sources)."""
        white = self._innovations(self._mender(binned(epochs, self._step)) - self._evoked)
        return np.asarray((white / _sizes(white).clip(self._size)).clip(-_CLIP, _CLIP))

    def _windows(self, mended: Floats) -> Floats:
        """(flashes, starts, lags x channels), the oldest sample first."""
        count, channels, steps = mended.shape
        flat = mended.transpose(0, 2, 1).reshape(count, steps * channels)
        windows = sliding_window_view(flat, self._span * channels, axis=1)
        return np.ascontiguousarray(windows[:, ::channels])

    def _innovations(self, mended: Floats) -> Floats:
        windows, channels = self._windows(mended), mended.shape[1]
        # The first steps of an epoch have a shorter past, which the earlier rows of the root use.
        first = (windows[:, 0] @ self._filter.T).reshape(len(mended), self._span, channels)
        return np.concatenate([first, windows[:, 1:] @ self._filter[-channels:].T], axis=1)


def _inverse_root(windows: Floats) -> Floats:
    """The inverse Cholesky factor of a covariance in which large windows count for less."""
    rows = windows.reshape(-1, windows.shape[2])
    root = np.eye(rows.shape[1])
    for _ in range(2):
        powers = np.mean((rows @ root.T) ** 2, axis=1)
        weights = 1 / (powers / (np.median(powers) or 1.0)).clip(1)
        weighted = rows * np.sqrt(weights / weights.sum())[:, None]
        root = np.linalg.inv(np.linalg.cholesky(weighted.T @ weighted + _RIDGE * np.eye(len(root))))
    return np.asarray(root)


def _sizes(white: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(white**2, axis=(1, 2), keepdims=True)))
