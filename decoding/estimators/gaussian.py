"""The Gaussian classifier (Iturrate et al. 2015, section 2.3)."""

import numpy as np
from scipy.linalg import solve_triangular
from sklearn.base import BaseEstimator

from decoding.estimators.calibration import held_out_scores, logistic_line
from decoding.estimators.lda import shrunk
from decoding.layout import Floats, Ints

Normal = tuple[Floats, Floats]


class GaussianClassifier(BaseEstimator):
    """A normal distribution for each class, over every `step`-th sample.

    The raw ratio of two such densities is far too sure of itself, and leans to the class with
    more examples, so it is calibrated on held-out trials.
    """

    def __init__(self, shrinkage: float = 0.5, step: int = 1) -> None:
        self.shrinkage = shrinkage
        self.step = step

    def fit(self, X: Floats, y: Ints) -> "GaussianClassifier":
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            return _log_ratio(self._normals(known, labels), others)

        features = self._features(X)
        self.slope_, self.intercept_ = logistic_line(held_out_scores(score, features, y), y)
        self.normals_ = self._normals(features, y)
        return self

    def log_ratio(self, X: Floats) -> Floats:
        """The log ratio of the two densities, before calibration."""
        return _log_ratio(self.normals_, self._features(X))

    def decision_function(self, X: Floats) -> Floats:
        return self.slope_ * self.log_ratio(X) + self.intercept_

    def _features(self, X: Floats) -> Floats:
        return X[:, :, :: self.step].reshape(len(X), -1)

    def _normals(self, features: Floats, labels: Ints) -> list[Normal]:
        """Each class's mean, and the matrix that whitens it."""
        normals = []
        for part in (features[labels == 0], features[labels == 1]):
            centred = part - part.mean(axis=0)
            covariance = centred.T @ centred / max(len(part) - 1, 1)
            root = np.linalg.cholesky(shrunk(covariance, self.shrinkage))
            whitener = solve_triangular(root, np.eye(len(root)), lower=True)
            normals.append((part.mean(axis=0), whitener))
        return normals


def _log_ratio(normals: list[Normal], features: Floats) -> Floats:
    densities = [
        np.log(np.diag(whitener)).sum() - np.sum(((features - mean) @ whitener.T) ** 2, axis=1) / 2
        for mean, whitener in normals
    ]
    return np.asarray(densities[1] - densities[0])
