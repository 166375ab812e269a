"""Keeps blinks and failing channels out of the evidence, without labels."""

from dataclasses import dataclass

import numpy as np

from decoding.layout import Bools, Floats

REMEMBERED_EPOCHS = 64
LOUD = 8.0
"""A channel with this many times its usual power has failed."""
FLAT = 0.01
TRUSTED_POWER = 3.0
"""An epoch counts in full up to this many times the usual power."""


@dataclass(frozen=True)
class Screened:
    vector: Floats
    """The samples of each channel in turn, and last the log of the epoch's relative power."""
    weight: float


class Screen:
    """Knows each channel's usual power: the median of its recent epochs."""

    def __init__(self, first: Floats) -> None:
        """`first` is a few epochs, (epochs, channels, samples), to take the measure from."""
        self._powers = np.full((REMEMBERED_EPOCHS, first.shape[1]), np.nan)
        self._powers[: len(first)] = (first**2).mean(axis=2)[:REMEMBERED_EPOCHS]
        self._seen = 0
        self.refresh()

    def refresh(self) -> None:
        recent = np.sort(self._powers[~np.isnan(self._powers[:, 0])], axis=0)
        self._usual = recent[len(recent) // 2]
        self._usual = np.maximum(self._usual, 1e-12 * recent.max())

    def clean(self, epoch: Floats, spatial: Floats) -> Screened:
        """Rebuild failed channels from the others, by their covariance, and weigh the epoch."""
        power = (epoch**2).mean(axis=1)
        ratios = power / self._usual
        sound = (ratios < LOUD) & (ratios > FLAT)
        if sound.any() and not sound.all() and _isolated(ratios, sound):
            epoch = epoch.copy()
            mixing = np.linalg.solve(spatial[sound][:, sound], spatial[sound][:, ~sound])
            epoch[~sound] = mixing.T @ epoch[sound]
            # A failed channel keeps its old measure, so that it stays out until it recovers.
            power = np.where(sound, power, self._usual)
            ratios = ratios[sound]
        self._powers[self._seen % REMEMBERED_EPOCHS] = power
        self._seen += 1
        ratio = float(ratios.mean())
        weight = min(1.0, TRUSTED_POWER / ratio) ** 2 if ratio > FLAT else 1e-6
        return Screened(np.append(epoch, np.log(np.clip(ratio, 0.1, 10))), weight)


def _isolated(ratios: Floats, sound: Bools) -> bool:
    """Whether the other channels are quiet. A blink raises them all, some below `LOUD`."""
    return bool(ratios[sound].mean() < TRUSTED_POWER)
