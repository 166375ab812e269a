"""What the causal filter and the cutting of an epoch make of waves and of the background."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.simulation.background import Background
from acquisition.simulation.waves import Wave
from acquisition.streams import Floats
from protocols.schema.signal import Epochs

MEMORY_S = 2.0
"""How long before an onset a blink still shows in the epoch."""

_HIGH_PASS_ORDER = 2
_LOW_PASS_ORDER = 4
_RATE_HZ = 256
_SPAN_S = 16


def epoch_times_s(epochs: Epochs) -> Floats:
    first_s, last_s = epochs.window_s
    return first_s + np.arange(int((last_s - first_s) * epochs.rate_hz + 1e-6) + 1) / epochs.rate_hz


class Passband:
    """The band of `acquisition.filters`, then sampling at `times_s`, in closed form.

    It does without SciPy, whose import alone would double the amplifier's start-up time.
    """

    def __init__(self, epochs: Epochs) -> None:
        self.times_s = epoch_times_s(epochs)
        self._hz = np.arange(1, _SPAN_S * _RATE_HZ // 2) / _SPAN_S
        self._gain = _gain(self._hz, epochs.band_hz)
        self._grid_s = np.arange(0, max(self.times_s[-1], 0) + MEMORY_S, 1 / _RATE_HZ)
        self._filters = epochs.band_hz is not None
        self._impulse = np.fft.irfft(np.r_[0, self._gain, 0])
        self._from_onset = self._weights(0)

    def wave(self, wave: Wave, start_s: float = 0) -> Floats:
        """The epoch (channels, times) of a wave that starts `start_s` after the onset."""
        if not self._filters:
            return wave.at(self.times_s - start_s).T
        weights = self._weights(start_s) if start_s else self._from_onset
        return (weights @ wave.courses(self._grid_s[: weights.shape[1]]) @ wave.patterns_uv).T

    def covariances(self, background: Background) -> Floats:
        """Each source's covariance over the epoch, shaped (sources, times, times)."""
        power = background.density(self._hz) * np.abs(self._gain) ** 2 / _SPAN_S
        by_lag = power @ np.cos(2 * np.pi * np.outer(self._hz, self.times_s - self.times_s[0]))
        index = np.arange(len(self.times_s))
        return np.asarray(by_lag[:, np.abs(index[:, None] - index)])

    def _weights(self, start_s: float) -> Floats:
        grid_s = self._grid_s[self._grid_s <= self.times_s[-1] - start_s]
        lags = (self.times_s[:, None] - start_s - grid_s) * _RATE_HZ
        return np.asarray(np.interp(lags, np.arange(len(self._impulse)), self._impulse, left=0))


def _gain(hz: Floats, band_hz: tuple[float, float] | None) -> NDArray[np.complex128]:
    if band_hz is None:
        return np.ones(len(hz), np.complex128)
    high_pass = _butterworth(-1j * band_hz[0] / hz, _HIGH_PASS_ORDER)
    return high_pass * _butterworth(1j * hz / band_hz[1], _LOW_PASS_ORDER)


def _butterworth(s: NDArray[Any], order: int) -> NDArray[np.complex128]:
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return np.asarray(1 / np.prod(s[:, None] - poles, axis=1))
