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
    more examples, so it is calibrated on held-out trials. The lean changes with the number of
    examples, so the verdict is the mean over the folds' own models, to which the calibration fits.
    """

    def __init__(self, shrinkage: float = 0.5, step: int = 1) -> None:
        self.shrinkage = shrinkage
        self.step = step

    def fit(self, X: Floats, y: Ints) -> "GaussianClassifier":
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            self.folds_.append(class_normals(known, labels, self.shrinkage))
            return log_ratio(self.folds_[-1], others)

        self.folds_: list[list[Normal]] = []
        scores = held_out_scores(score, self._flat(X), y)
        self.slope_, self.intercept_ = logistic_line(scores, y)
        self.range_ = scores.min(), scores.max()
        return self

    def decision_function(self, X: Floats) -> Floats:
        ratios = [log_ratio(normals, self._flat(X)) for normals in self.folds_]
        # The ratio grows with the square of an odd epoch, beyond anything that was calibrated.
        return np.asarray(
            self.slope_ * np.mean(ratios, axis=0).clip(*self.range_) + self.intercept_
        )

    def _flat(self, X: Floats) -> Floats:
        return X[:, :, :: self.step].reshape(len(X), -1)


def class_normals(features: Floats, labels: Ints, shrinkage: float) -> list[Normal]:
    """Each class's mean, and the matrix that whitens it."""
    normals = []
    for part in (features[labels == 0], features[labels == 1]):
        centred = part - part.mean(axis=0)
        covariance = centred.T @ centred / max(len(part) - 1, 1)
        root = np.linalg.cholesky(shrunk(covariance, shrinkage))
        normals.append((part.mean(axis=0), solve_triangular(root, np.eye(len(root)), lower=True)))
    return normals


def log_ratio(normals: list[Normal], features: Floats) -> Floats:
    densities = [
        np.log(np.diag(whitener)).sum() - np.sum(((features - mean) @ whitener.T) ** 2, axis=1) / 2
        for mean, whitener in normals
    ]
    return np.asarray(densities[1] - densities[0])
