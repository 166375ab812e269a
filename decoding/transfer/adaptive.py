"""LDA whose class means follow a new participant (Iturrate et al. 2011, section II-C)."""

import numpy as np
from sklearn.base import BaseEstimator

from decoding.estimators.calibration import held_out_scores, logistic_line
from decoding.estimators.lda import class_means, ledoit_wolf
from decoding.layout import Floats, Ints

_FEWEST_TO_CALIBRATE = 3


class AdaptiveLda(BaseEstimator):
    """Each new example draws its class's mean towards it by `rate`, which then falls by `decay`.

    The covariance stays that of `fit`. The thesis (3.2.4) has `rate=0.05, decay=1`. The boundary
    lies half way between the means; how fast certainty grows with the distance from it is learned
    from trials that had not yet been trained on.
    """

    def __init__(self, rate: float = 0.1, decay: float = 0.99) -> None:
        self.rate = rate
        self.decay = decay

    def fit(self, X: Floats, y: Ints) -> "AdaptiveLda":
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            return _distances(*_moments(known, labels), others)

        features = X.reshape(len(X), -1)
        self.means_, self.precision_ = _moments(features, y)
        self.slope_ = logistic_line(held_out_scores(score, features, y), y)[0]
        self.rate_, self.distances_, self.labels_ = self.rate, np.empty(0), np.empty(0, dtype=int)
        return self

    def adapt(self, X: Floats, y: Ints) -> Floats:
        """Learn from each trial in turn, and return how far on the side of class 1 it had lain."""
        distances = np.empty(len(y))
        for index, (epoch, label) in enumerate(zip(X, y, strict=True)):
            distances[index] = _distances(self.means_, self.precision_, epoch.ravel())
            self.means_[label] += self.rate_ * (epoch.ravel() - self.means_[label])
            self.rate_ *= self.decay
        self.distances_, self.labels_ = np.r_[self.distances_, distances], np.r_[self.labels_, y]
        if np.bincount(self.labels_, minlength=2).min() >= _FEWEST_TO_CALIBRATE:
            self.slope_ = logistic_line(self.distances_, self.labels_)[0]
        return distances

    def decision_function(self, X: Floats) -> Floats:
        return self.slope_ * _distances(self.means_, self.precision_, X.reshape(len(X), -1))


def _moments(features: Floats, labels: Ints) -> tuple[Floats, Floats]:
    means = class_means(features, labels)
    return means, np.linalg.inv(ledoit_wolf(features - means[labels]))


def _distances(means: Floats, precision: Floats, features: Floats) -> Floats:
    """From the boundary, in standard deviations of the noise."""
    weights = precision @ (means[1] - means[0])
    length = np.sqrt(weights @ (means[1] - means[0])) or 1
    return np.asarray((features - means.mean(axis=0)) @ weights / length)
