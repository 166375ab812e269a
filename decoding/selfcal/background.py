"""The means and covariance of all epochs, which need no labels."""

import numpy as np

from decoding.layout import Floats

SEPARABLE = 5.0
RIDGE = 0.003
ACTION_EPOCHS = 30.0


class Background:
    """Weighted sums over rows: an epoch's features, then a 1 in the place of its action."""

    def __init__(self, shape: tuple[int, int], groups: int) -> None:
        self._shape, self.size = shape, shape[0] * shape[1] + 1
        self.sums = np.zeros((groups, self.size))
        self.counts = np.zeros(groups)
        self._products = np.zeros((self.size, self.size))
        self._precision = ACTION_EPOCHS * (np.eye(groups) - 1 / groups)

    def add(self, vector: Floats, group: int, weight: float) -> None:
        weighted = weight * vector
        self.counts[group] += weight
        self.sums[group] += weighted
        self._products += weighted[:, None] * vector

    def fade(self, kept: float) -> None:
        for array in (self.counts, self.sums, self._products):
            array *= kept

    def averager(self) -> Floats:
        return np.linalg.inv(np.diag(self.counts) + self._precision)

    def sample(self) -> Floats:
        return np.asarray(
            (self._products - self.sums.T @ self.averager() @ self.sums) / self.counts.sum()
        )

    def factors(self, sample: Floats) -> tuple[Floats, Floats]:
        blocks = sample[:-1, :-1].reshape(self._shape * 2)
        spatial = np.einsum("atbt->ab", blocks) / self._shape[1]
        spatial = spatial + np.diag(RIDGE * spatial.diagonal() + 1e-9 * spatial.max() + 1e-30)
        temporal = np.einsum("atbu,ab->tu", blocks, np.linalg.inv(spatial)) / self._shape[0]
        return spatial, temporal + RIDGE * np.eye(len(temporal))
