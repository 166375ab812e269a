"""How one response differs from the next: lapses, jitter, and what came before."""

import math

import numpy as np

from protocols.markers import Truth

LAPSES = 0.05
JITTER_S = 0.025
SIZE_SD = 0.25
"""Of the logarithm of a response's size."""
USUAL_ERROR_RATE = 0.2

_LAPSE_STIMULI = 4
_REMEMBERED_ACTIONS = 10
_LOSS_PER_ERROR_RATE = 0.6
_RECOVERY_S = 0.8
_LOSS_AFTER_TARGET = 0.6


class Attention:
    """The size of each error potential or P300, around 1 in an ordinary calibration."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._lapsed = False
        self._error_rate = USUAL_ERROR_RATE
        self._last_target_s = -math.inf

    def size(self, truth: Truth | None, at_s: float) -> float:
        """Takes in one stimulus. 0 unless it is an error or a target, and is noticed."""
        ends = 1 / _LAPSE_STIMULI
        chance = 1 - ends if self._lapsed else ends * LAPSES / (1 - LAPSES)
        self._lapsed = self._rng.random() < chance
        size = self._rng.lognormal(-(SIZE_SD**2) / 2, SIZE_SD) * self._surprise(truth, at_s)
        return 0.0 if self._lapsed else size

    def _surprise(self, truth: Truth | None, at_s: float) -> float:
        if truth is Truth.TARGET:
            gap_s, self._last_target_s = max(at_s - self._last_target_s, 0), at_s
            return 1 - _LOSS_AFTER_TARGET * math.exp(-gap_s / _RECOVERY_S)
        if truth in (Truth.ERROR, Truth.CORRECT):
            surprise = 1 - _LOSS_PER_ERROR_RATE * (self._error_rate - USUAL_ERROR_RATE)
            self._error_rate += (truth.label - self._error_rate) / _REMEMBERED_ACTIONS
            return surprise * truth.label
        return 0.0
