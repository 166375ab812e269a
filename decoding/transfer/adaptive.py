"""LDA whose class means follow a new participant (Iturrate et al. 2011, section II-C)."""

import numpy as np
from sklearn.base import BaseEstimator

from decoding.estimators.lda import class_means, ledoit_wolf
from decoding.layout import Floats, Ints


class AdaptiveLda(BaseEstimator):
    """Each new example draws its class's mean towards it by `rate`, which then falls by `decay`.

    The covariance stays that of `fit`. The thesis (3.2.4) has `rate=0.05, decay=1`.
    """

    def __init__(self, rate: float = 0.1, decay: float = 0.99) -> None:
        self.rate = rate
        self.decay = decay

    def fit(self, X: Floats, y: Ints) -> "AdaptiveLda":
        features = X.reshape(len(X), -1)
        self.means_, self.rate_ = class_means(features, y), self.rate
        self.precision_ = np.linalg.inv(ledoit_wolf(features - self.means_[y]))
        return self

    def adapt(self, X: Floats, y: Ints) -> Floats:
        """Learn from each trial in turn, and return the score that each had before."""
        scores = np.empty(len(y))
        for index, (epoch, label) in enumerate(zip(X, y, strict=True)):
            scores[index] = self.decision_function(epoch[None])[0]
            self.means_[label] += self.rate_ * (epoch.ravel() - self.means_[label])
            self.rate_ *= self.decay
        return scores

    def decision_function(self, X: Floats) -> Floats:
        weights = self.precision_ @ (self.means_[1] - self.means_[0])
        return np.asarray((X.reshape(len(X), -1) - self.means_.mean(axis=0)) @ weights)
