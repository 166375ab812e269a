"""The likeliest accounts of the goals so far, each continued by every goal."""

import numpy as np

from decoding.layout import Floats

KEPT = 8
IDLE = 0.02


class Histories:
    """Arrays are (histories, goals + 1, ...). The last goal is none: nobody is judging."""

    def __init__(self, goals: int, size: int) -> None:
        self._opening = np.log(np.append(np.full(goals, (1 - IDLE) / goals), IDLE))
        self.sums = np.zeros((1, goals + 1, size))
        self.log_priors: Floats = self._opening[None].copy()

    def add(self, row: Floats, errors: Floats) -> None:
        self.sums += errors[:, None] * row

    def branch(self, log_posteriors: Floats) -> None:
        """The goal has changed: the best accounts so far each go on to every goal."""
        best = np.unravel_index(np.argsort(-log_posteriors.ravel())[:KEPT], log_posteriors.shape)
        self.sums = np.repeat(self.sums[best][:, None], len(self._opening), axis=1)
        self.log_priors = self.log_priors[best][:, None] + self._opening
