"""Keeping failed channels and loud epochs from deciding anything. No labels are used."""

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from decoding.layout import Bools, Floats, Ints

_ODD_SIZE = 8.0
"""A channel this many times as large or as small as the median one is brought to that size."""
_FAILED_POWER = 25.0
_FLAT_POWER = 1e-3
_TRUSTED_POWER = 4.0
_RIDGE = 1e-3


class ChannelRepair(TransformerMixin, BaseEstimator):
    """Rebuild, epoch by epoch, a channel that is flat or far from what the others predict.

    A blink moves the channels together as it did in training, so it is left to the later steps.
    A channel that was flat in training reads zero from then on.
    """

    def fit(self, X: Floats, y: Ints | None = None) -> "ChannelRepair":
        sizes = np.sqrt(np.median(_power(X), axis=0))
        # What a filter leaves of a railed channel is rounding error, not a small signal.
        self.live_ = np.flatnonzero(sizes > 1e-6 * np.median(sizes))
        self.sizes_ = sizes[self.live_, None]
        if len(self.live_):
            usual = np.median(self.sizes_) if len(self.live_) > 2 else self.sizes_.min()
            odd = abs(np.log(self.sizes_ / usual)) > np.log(_ODD_SIZE)
            self.given_sizes_ = np.where(odd, usual, self.sizes_)
            scaled = X[:, self.live_] / self.sizes_
            samples = np.hstack(list(scaled / np.sqrt(_loudness(scaled))[:, None, None]))
            covariance = samples @ samples.T / samples.shape[1]
            self.covariance_ = covariance + _RIDGE * np.eye(len(covariance))
            self.precision_ = np.linalg.inv(self.covariance_)
        return self

    def transform(self, X: Floats) -> Floats:
        repaired = np.zeros_like(X)
        if len(self.live_):
            scaled = X[:, self.live_] / self.sizes_
            flat = _power(scaled) < _FLAT_POWER
            failed = _surprise(self.precision_, scaled) > _FAILED_POWER
            for index in np.flatnonzero((flat | failed).any(axis=1)):
                scaled[index] = self._rebuilt(scaled[index], ~flat[index])
            repaired[:, self.live_] = scaled * self.given_sizes_
        return repaired

    def _rebuilt(self, epoch: Floats, sound: Bools) -> Floats:
        """One bad channel makes its neighbours look bad too, so the worst goes first."""
        for _ in range(max(len(epoch) // 8, 2)):
            if not sound.any():
                break
            precision = np.linalg.inv(self.covariance_[sound][:, sound])
            surprise = _surprise(precision, epoch[sound])
            if surprise.max() <= _FAILED_POWER:
                return np.asarray(self.covariance_[:, sound] @ precision @ epoch[sound])
            sound[np.flatnonzero(sound)[surprise.argmax()]] = False
        return epoch


class Limiter(TransformerMixin, BaseEstimator):
    """Scale down an epoch that has more than four times the usual power."""

    def fit(self, X: Floats, y: Ints | None = None) -> "Limiter":
        self.usual_ = float(np.median(_power(X).mean(axis=1)))
        return self

    def gains(self, X: Floats) -> Floats:
        """The factor on each epoch: 1 for most, less for a loud one, 0 for a flat one."""
        power, most = _power(X).mean(axis=1), _TRUSTED_POWER * self.usual_
        gains = np.sqrt(most / np.maximum(power, most or 1))
        return np.asarray(np.where(power > _FLAT_POWER * self.usual_, gains, 0))

    def transform(self, X: Floats) -> Floats:
        return np.asarray(X * self.gains(X)[:, None, None])


def _power(values: Floats) -> Floats:
    return np.asarray(np.einsum("...t,...t->...", values, values) / values.shape[-1])


def _loudness(scaled: Floats) -> Floats:
    return np.asarray(np.maximum(_power(scaled).mean(axis=1) / _TRUSTED_POWER, 1))


def _surprise(precision: Floats, scaled: Floats) -> Floats:
    """The power of what the other channels leave unexplained of each, over that in training."""
    return np.asarray(_power(precision @ scaled) / np.diag(precision))
