"""The default classifier of flashes."""

import numpy as np
from sklearn.base import BaseEstimator

from decoding.estimators.calibration import held_out_scores, logistic_line
from decoding.layout import Floats, Ints
from decoding.p300.waves import denoised
from decoding.p300.whitening import Whitener


class MatchedFilter(BaseEstimator):
    """Whiten each epoch, and match it to the denoised difference of the class means.

    This is LDA with an autoregressive covariance and a prior on the wave. Held-out scores turn
    the match into a log likelihood ratio.
    """

    def __init__(self, rate_hz: float = 64.0) -> None:
        self.rate_hz = rate_hz

    def fit(self, X: Floats, y: Ints) -> "MatchedFilter":
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            wave, bias = self._match(known, labels)
            return np.tensordot(others, wave, 2) + bias

        self.whitener_ = Whitener(X, self.rate_hz)
        white = self.whitener_(X)
        slope, intercept = logistic_line(held_out_scores(score, white, y), y)
        wave, bias = self._match(white, y)
        self.coef_, self.intercept_ = slope * wave, slope * bias + intercept
        return self

    def decision_function(self, X: Floats) -> Floats:
        return np.asarray(np.tensordot(self.whitener_(X), self.coef_, 2) + self.intercept_)

    def _match(self, white: Floats, labels: Ints) -> tuple[Floats, float]:
        others, targets = (white[labels == label].mean(axis=0) for label in (0, 1))
        error = float(np.sum(1 / np.bincount(labels)))
        wave = denoised(targets - others, error, self.whitener_.step_s)
        return wave, float(-np.sum(wave * (targets + others)) / 2)
