"""What an error may add to an epoch, before any label is known."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from decoding.layout import Floats
from decoding.selfcal import background as bg

SEPARATION = 1.2
COMMON = 0.5
TILT = 2.0
PEAK_S, SPREAD_S, FLOOR = 0.4, 0.15, 0.2
POWER_MEAN, POWER_SD = 0.25, 0.25
COMPONENTS = 32
LATENCIES_S = np.arange(0.26, 0.56, 0.03)
MEAN_EPOCHS = 1.0


@dataclass(frozen=True)
class Basis:
    """Directions in which epochs have unit variance and the prior is independent."""

    projection: Floats
    variance: Floats
    shapes: Floats
    offset: Floats
    spatial: Floats


def basis(background: bg.Background, times_s: Floats) -> Basis:
    sample, count = background.sample(), background.counts.sum()
    spatial, temporal = background.factors(sample)
    power_variance = sample[-1, -1] + 0.01 / count
    share = 1 / (1 + count / (bg.SEPARABLE * len(sample)))
    covariance = share * _joined(spatial, temporal, power_variance) + (1 - share) * sample
    common = spatial @ (1 / np.sqrt(spatial.diagonal()))
    common /= np.sqrt(common @ np.linalg.solve(spatial, common))
    prior = COMMON * np.outer(common, common) + (1 - COMMON) * spatial / len(common)
    root = _joined(np.linalg.cholesky(prior), _temporal_root(temporal, times_s), 0.0)
    root[-1, -1] = POWER_SD * np.sqrt(power_variance)
    factor = cho_factor(covariance, check_finite=False)
    solved = cho_solve(factor, root, check_finite=False)
    variance, axes = np.linalg.eigh(solved.T @ sample @ solved)
    variance, axes = np.maximum(variance[-COMPONENTS:], 1e-9), axes[:, -COMPONENTS:]
    projection = solved @ axes / np.sqrt(variance)
    since = times_s - LATENCIES_S[:, None]
    waves = _bump(since, 0.04) - 0.8 * _bump(since - 0.15, 0.055) - 0.3 * _bump(since + 0.08, 0.03)
    shapes = np.zeros((len(waves) + 1, len(sample)))
    shapes[:-1, :-1] = (common[:, None] * waves[:, None]).reshape(len(waves), -1)
    shapes = cho_solve(factor, shapes.T, check_finite=False).T @ sample @ projection
    mean = background.sums.sum(axis=0)[:-1] @ projection[:-1] / count
    shapes[-1] = mean * variance / (variance + MEAN_EPOCHS / count)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
    offset = POWER_MEAN / np.sqrt(power_variance) * sample[-1] @ projection
    return Basis(projection, variance, shapes, offset, spatial)


def _bump(since_s: Floats, width_s: float) -> Floats:
    return np.exp(-((since_s / width_s) ** 2) / 2)


def _temporal_root(temporal: Floats, times_s: Floats) -> Floats:
    power, shapes = np.linalg.eigh(temporal)
    kept = power > 0.01 * power.max()
    envelope = np.sqrt(FLOOR + _bump(times_s - PEAK_S, SPREAD_S))
    root = envelope[:, None] * shapes[:, kept] * power[kept] ** (TILT / 2)
    size = ((shapes.T @ root) ** 2).sum(axis=1) @ (1 / power)
    return np.asarray(root * np.sqrt(SEPARATION / size))


def _joined(spatial: Floats, temporal: Floats, power: float) -> Floats:
    """The Kronecker product, with one more row and column for the epoch's power."""
    rows, columns = len(spatial) * len(temporal), spatial.shape[1] * temporal.shape[1]
    result = np.zeros((rows + 1, columns + 1))
    result[:-1, :-1] = (spatial[:, None, :, None] * temporal[:, None]).reshape(rows, columns)
    result[-1, -1] = power
    return result
