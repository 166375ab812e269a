"""What the response to a target may look like in whitened epochs: a Gaussian prior."""

from dataclasses import dataclass

import numpy as np

from decoding.layout import Floats

_SMOOTH_S = 0.025
_ENVELOPE_S = 0.06
_USUAL_POWER = 3.0
"""The squared distance between targets and others, in units of noise, for an ordinary person."""


@dataclass(frozen=True)
class WavePrior:
    """Independent coordinates of a wave of (steps, sources), and the variance of each."""

    axes: Floats
    """(sources, sources): spatial directions, as columns."""
    courses: Floats
    """(steps, steps): time courses, as columns."""
    variances: Floats

    @classmethod
    def vague(cls, steps: int, sources: int, step_s: float) -> "WavePrior":
        """Smooth, of an ordinary size, and strongest in the middle of the epoch."""
        envelope = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2
        sizes = np.full(sources, _USUAL_POWER / (steps * sources))
        return cls._of(np.eye(sources), sizes, envelope, step_s)

    @classmethod
    def around(cls, wave: Floats, error: float, step_s: float) -> "WavePrior":
        """Wide in the directions and at the times where a wave exceeds its error variance."""
        steps, sources = wave.shape
        smooth = _kernel(steps, _SMOOTH_S / step_s) @ wave
        axes = np.linalg.eigh(smooth.T @ smooth)[1]
        powers = (wave @ axes) ** 2
        near = _kernel(steps, _ENVELOPE_S / step_s)
        envelope = (near @ powers / near.sum(axis=1)[:, None] - error).clip(0).sum(axis=1)
        # The floors leave a direction to score by when nothing stands out of the noise.
        sizes = (powers.mean(axis=0) - error).clip(1e-3 * error)
        return cls._of(axes, sizes, envelope + 1e-3 * error * sources, step_s)

    @classmethod
    def _of(cls, axes: Floats, sizes: Floats, envelope: Floats, step_s: float) -> "WavePrior":
        spread = np.sqrt(envelope / envelope.mean())
        in_time = np.outer(spread, spread) * _kernel(len(envelope), _SMOOTH_S / step_s)
        variances, courses = np.linalg.eigh(in_time)
        return cls(axes, courses, np.outer(variances.clip(0), sizes).ravel())

    def coordinates(self, waves: Floats) -> Floats:
        """From (..., steps, sources) to (..., coordinates)."""
        turned = self.courses.T @ waves @ self.axes
        return np.asarray(turned.reshape(*waves.shape[:-2], len(self.variances)))

    def wave(self, coordinates: Floats) -> Floats:
        return np.asarray(self.courses @ coordinates.reshape(len(self.courses), -1) @ self.axes.T)


def denoised(wave: Floats, error: float, step_s: float) -> Floats:
    """The posterior mean of a measured wave, under the prior that it suggests itself."""
    prior = WavePrior.around(wave, error, step_s)
    return prior.wave(prior.coordinates(wave) * prior.variances / (prior.variances + error))


def _kernel(steps: int, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((np.arange(steps)[:, None] - np.arange(steps)) / width) ** 2))
