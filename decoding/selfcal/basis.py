"""What an error may add to an epoch, and the few directions in which to look for it.

Nothing here sees a label, so all hypotheses share one basis and none can bend it to its favour.
"""

from dataclasses import dataclass

import numpy as np

from decoding.layout import Floats
from decoding.selfcal.features import Features
from decoding.selfcal.screening import Screen, ridged

SEPARATION = 0.95
"""Expected squared size of the free part of the wave, in standard deviations of the EEG."""
POWER_MEAN, POWER_SD = 0.2, 0.2
"""How much more power errors carry, in standard deviations of the log power."""
LATENCIES_S = np.linspace(0.27, 0.54, 9)
"""Of the positive peak, which moves with the person and the task."""
SCALP = {"FCz": 1.0, "Cz": 0.85, "Fz": 0.8, "FC1": 0.8, "FC2": 0.8, "C1": 0.65, "C2": 0.65}
ELSEWHERE = 0.5
"""The rough size of an error potential at each electrode: largest at FCz, and broad."""
MEAN_EPOCHS = 8.0
"""The mean epoch is shrunk as if it held this many times its real noise."""
MEAN_SHARE = 0.4
"""Prior probability that the shape is the mean epoch, and none of the error potentials."""
SIZE = 0.55
"""The expected amount of either in the wave, in standard deviations of the EEG."""
COMPONENTS = 32
STOP_BAND = 0.08
"""Time courses with less than this share of the average variance are the filter's stop band."""


@dataclass(frozen=True)
class Guesses:
    """Further shapes, each given as the linear classifier that would detect it."""

    filters: Floats
    """(guesses, channels, samples)."""
    size: float
    shares: Floats
    """Prior probabilities. What they leave goes to the usual shapes."""


class Basis:
    """Directions in which the epochs have unit variance and the prior is independent.

    In them the difference wave is `offset`, plus some amount of one of `shapes`, plus a free
    part of `variance`. Each shape has an expected amount in `sizes` and a prior in `shares`.
    """

    def __init__(self, epochs: Floats, features: Features, guesses: Guesses | None = None) -> None:
        """`epochs` is (epochs, channels, samples), as `features` gives them."""
        self._screen = Screen(epochs, len(features.eyes))
        eeg, weights = self._screen.clean(epochs)
        parts = weights / weights.sum()
        scalp = np.array([SCALP.get(name, ELSEWHERE) for name in features.channels])
        centred = _centred(eeg, parts)
        source = self._fit_filters(centred, scalp)
        values = self._values(eeg)
        rows = _centred(values, parts)

        power_sd = np.linalg.norm(rows[:, -1]) + 1e-3
        prior_sd = np.append(np.ones(rows.shape[1] - 1), POWER_SD / power_sd)
        scaled = rows * prior_sd
        variance, axes = np.linalg.eigh(scaled.T @ scaled)
        self.variance: Floats = np.maximum(variance[-COMPONENTS:], 1e-6)
        self._axes = prior_sd[:, None] * axes[:, -COMPONENTS:] / np.sqrt(self.variance)
        self.fitted: tuple[Floats, Floats] = values @ self._axes, weights
        """What `project` gives for `epochs`."""

        coordinates = rows @ self._axes
        self.offset: Floats = POWER_MEAN / power_sd * rows[:, -1] @ coordinates
        mean = parts @ values[:, :-1] @ self._axes[:-1]
        mean *= self.variance / (self.variance + MEAN_EPOCHS / weights.sum())
        shapes = np.vstack([error_potentials(features.times_s) @ source.T @ coordinates, mean])
        self.sizes: Floats = np.full(len(shapes), SIZE)
        self.shares: Floats = np.full(len(shapes), (1 - MEAN_SHARE) / len(LATENCIES_S))
        self.shares[-1] = MEAN_SHARE
        if guesses:
            scores = np.tensordot(guesses.filters, centred, ((1, 2), (1, 2)))
            shapes = np.vstack([shapes, scores @ coordinates])
            self.sizes = np.append(self.sizes, np.full(len(scores), guesses.size))
            self.shares = np.append(self.shares * (1 - guesses.shares.sum()), guesses.shares)
        self.shapes: Floats = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)

    def project(self, epochs: Floats) -> tuple[Floats, Floats]:
        """Coordinates, (epochs, components), and how much each epoch counts."""
        eeg, weights = self._screen.clean(epochs)
        return self._values(eeg) @ self._axes, weights

    def filter_for(self, wave: Floats) -> Floats:
        """(channels, samples): the weights on screened EEG that detect a wave, power aside."""
        weights = (self._axes[:-1] @ wave).reshape(len(self._spatial), -1)
        return np.asarray(self._spatial.T @ weights @ self._band.T)

    def _fit_filters(self, centred: Floats, scalp: Floats) -> Floats:
        """Whiten in space, find the pass band, and return each epoch's fronto-central source."""
        channels, samples = centred.shape[1:]
        spatial = ridged((centred @ centred.transpose(0, 2, 1)).sum(axis=0) / samples)
        self._spatial = np.linalg.inv(np.linalg.cholesky(spatial))
        white = (self._spatial @ centred).reshape(-1, samples)
        power, courses = np.linalg.eigh(white.T @ white / channels)
        self._temporal = courses / np.sqrt(power + STOP_BAND)
        passed = power >= STOP_BAND * power.mean()
        self._band = courses[:, passed] * np.sqrt(SEPARATION / (channels * samples))
        softened = spatial + 0.3 * np.diag(spatial.diagonal())
        return np.asarray(np.linalg.solve(softened, scalp) @ centred)

    def _values(self, eeg: Floats) -> Floats:
        """The pass band of each whitened channel, and last the log power."""
        white = self._spatial @ eeg
        even = white @ self._temporal
        power = np.log(np.einsum("nct,nct->n", even, even) + 0.1)
        return np.concatenate([(white @ self._band).reshape(len(eeg), -1), power[:, None]], axis=1)


def error_potentials(times_s: Floats) -> Floats:
    """(latencies, samples): a small trough, a peak and a broad trough (thesis 3.3.1)."""
    since_s = times_s - LATENCIES_S[:, None]
    parts = (-0.4, -0.08, 0.03), (1.0, 0.0, 0.04), (-0.8, 0.15, 0.055)
    bumps = [size * np.exp(-(((since_s - at_s) / sd_s) ** 2) / 2) for size, at_s, sd_s in parts]
    return np.asarray(np.sum(bumps, axis=0))


def _centred(array: Floats, parts: Floats) -> Floats:
    """Centred and scaled along the first axis, so that its products are weighted covariances."""
    return np.asarray(((array - np.tensordot(parts, array, 1)).T * np.sqrt(parts)).T)
