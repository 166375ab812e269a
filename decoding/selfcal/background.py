"""The covariance of all epochs, which needs no labels, and the prior on the difference wave."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from decoding.layout import Floats
from decoding.selfcal.screening import Screened

SEPARABLE = 5.0
RIDGE = 0.003
SEPARATION = 2.0
COMMON = 0.3
TILT = 2.0
PEAK_S, SPREAD_S, FLOOR = 0.4, 0.15, 0.2
POWER_MEAN, POWER_SD = 0.35, 0.35
CORRECT_SIZE = 0.5
COMPONENTS = 48


@dataclass(frozen=True)
class Basis:
    """Directions in which epochs have unit variance and the prior is independent."""

    projection: Floats
    """(features, components)."""
    mean: Floats
    variance: Floats
    """The prior on the difference wave, per component."""
    correlation: Floats


class Background:
    def __init__(self, channels: int, times_s: Floats) -> None:
        self._shape = channels, len(times_s)
        size = channels * len(times_s) + 1
        self._count = 0.0
        self._sum = np.zeros(size)
        self._products = np.zeros((size, size))
        self._envelope = np.sqrt(FLOOR + np.exp(-(((times_s - PEAK_S) / SPREAD_S) ** 2) / 2))
        self.spatial: Floats = np.eye(channels)

    def add(self, epoch: Screened) -> None:
        weighted = epoch.weight * epoch.vector
        self._count += epoch.weight
        self._sum += weighted
        self._products += weighted[:, None] * epoch.vector

    def fade(self, kept: float) -> None:
        self._count *= kept
        self._sum *= kept
        self._products *= kept

    def basis(self) -> Basis:
        mean = self._sum / self._count
        sample = self._products / self._count - np.outer(mean, mean)
        self.spatial, temporal = self._factors(sample[:-1, :-1])
        power_variance = sample[-1, -1] + 0.01 / self._count
        separable = _joined(self.spatial, temporal, power_variance)
        share = 1 / (1 + self._count / (SEPARABLE * len(sample)))
        covariance = share * separable + (1 - share) * sample
        root = _joined(self._spatial_root(), self._temporal_root(temporal), 0.0)
        root[-1, -1] = POWER_SD * np.sqrt(power_variance)
        solved = cho_solve(cho_factor(covariance, check_finite=False), root, check_finite=False)
        variance, axes = np.linalg.eigh(root.T @ solved)
        variance, axes = variance[-COMPONENTS:], axes[:, -COMPONENTS:]
        projection = solved @ axes
        projection /= np.sqrt(((sample @ projection) * projection).sum(axis=0) + 1e-9 * variance)
        gain = 0.5 * variance / (variance * (CORRECT_SIZE + 0.25) + 1 / self._count)
        expected = gain * (mean[:-1] @ projection[:-1])
        expected += POWER_MEAN * np.sqrt(power_variance) * projection[-1]
        return Basis(projection, expected, variance, projection.T @ sample @ projection)

    def _factors(self, sample: Floats) -> tuple[Floats, Floats]:
        blocks = sample.reshape(self._shape * 2)
        spatial = np.einsum("atbt->ab", blocks) / self._shape[1]
        spatial = spatial + np.diag(RIDGE * spatial.diagonal() + 1e-9 * spatial.max() + 1e-30)
        temporal = np.einsum("atbu,ab->tu", blocks, np.linalg.inv(spatial)) / self._shape[0]
        return spatial, temporal + RIDGE * np.eye(len(temporal))

    def _spatial_root(self) -> Floats:
        common = np.sqrt(self.spatial.diagonal())
        common = self.spatial @ (1 / common)
        common /= np.sqrt(common @ np.linalg.solve(self.spatial, common))
        prior = COMMON * np.outer(common, common) + (1 - COMMON) * self.spatial / len(common)
        return np.linalg.cholesky(prior)

    def _temporal_root(self, temporal: Floats) -> Floats:
        power, shapes = np.linalg.eigh(temporal)
        kept = power > 0.01 * power.max()
        root = self._envelope[:, None] * shapes[:, kept] * power[kept] ** (TILT / 2)
        size = ((shapes.T @ root) ** 2).sum(axis=1) @ (1 / power)
        return np.asarray(root * np.sqrt(SEPARATION / size))


def _joined(spatial: Floats, temporal: Floats, power: float) -> Floats:
    """The Kronecker product, with one more row and column for the epoch's power."""
    rows, columns = len(spatial) * len(temporal), spatial.shape[1] * temporal.shape[1]
    result = np.zeros((rows + 1, columns + 1))
    result[:-1, :-1] = (spatial[:, None, :, None] * temporal[:, None]).reshape(rows, columns)
    result[-1, -1] = power
    return result
