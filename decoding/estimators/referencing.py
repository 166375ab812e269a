"""Transformers that take common activity and eye movements out of epochs."""

from collections.abc import Sequence

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from decoding.layout import Floats, Ints

_SOUND_RATIO = 8.0


class CommonAverage(TransformerMixin, BaseEstimator):
    """Subtract the mean of the channels in `rows` from each of them.

    Channels that were flat or wild in training stay out of the mean, which would spread them.
    """

    def __init__(self, rows: Sequence[int]) -> None:
        self.rows = rows

    def fit(self, X: Floats, y: Ints | None = None) -> "CommonAverage":
        spreads = np.median(X[:, list(self.rows)].std(axis=2), axis=0)
        usual = np.sort(spreads)[len(spreads) // 2]
        sound = (spreads >= usual / _SOUND_RATIO) & (spreads <= usual * _SOUND_RATIO)
        self.averaged_ = np.array(self.rows)[sound]
        return self

    def transform(self, X: Floats) -> Floats:
        referenced = X.copy()
        referenced[:, list(self.rows)] -= X[:, self.averaged_].mean(axis=1, keepdims=True)
        return referenced


class EogRegression(TransformerMixin, BaseEstimator):
    """Subtract from every other channel its least-squares fit to the EOG channels in `rows`."""

    def __init__(self, rows: Sequence[int]) -> None:
        self.rows = rows

    def fit(self, X: Floats, y: Ints | None = None) -> "EogRegression":
        power = np.mean(X**2, axis=(1, 2))
        most = _SOUND_RATIO * np.median(power) or 1
        X = X * np.sqrt(most / np.maximum(power, most))[:, None, None]  # no one epoch decides
        # What all epochs share is evoked by the stimulus, and says nothing of how eyes spread.
        samples = np.hstack(list(X - X.mean(axis=0)))
        eyes = samples[list(self.rows)]
        self.coef_ = samples @ eyes.T @ np.linalg.pinv(eyes @ eyes.T, 1e-12, hermitian=True)
        self.coef_[list(self.rows)] = 0
        return self

    def transform(self, X: Floats) -> Floats:
        return np.asarray(X - self.coef_ @ X[:, list(self.rows)])
