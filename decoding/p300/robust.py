"""The default classifier of flashes."""

import numpy as np
from sklearn.base import BaseEstimator

from decoding.estimators.calibration import held_out_scores, logistic_line
from decoding.estimators.lda import discriminant
from decoding.layout import Floats, Ints
from decoding.p300.stepwise import binned


class RobustBlend(BaseEstimator):
    """Shrinkage LDA on channels that are scaled robustly and clipped."""

    def __init__(self, step: int = 2) -> None:
        self.step = step

    def fit(self, X: Floats, y: Ints) -> "RobustBlend":
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            weights, bias = discriminant(known, labels, shrinkage=True)
            return others @ weights + bias

        self.scales_ = 1.48 * np.median(abs(X), axis=(0, 2))[:, None] + 1e-9
        features = self.features(X)
        self.slope_, self.intercept_ = logistic_line(held_out_scores(score, features, y), y)
        self.weights_, self.bias_ = discriminant(features, y, shrinkage=True)
        return self

    def features(self, X: Floats) -> Floats:
        return binned((X / self.scales_).clip(-4, 4), self.step).reshape(len(X), -1)

    def decision_function(self, X: Floats) -> Floats:
        scores = self.features(X) @ self.weights_ + self.bias_
        return np.asarray(self.slope_ * scores + self.intercept_)
