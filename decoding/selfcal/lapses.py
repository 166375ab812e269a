"""Allows for a participant who now and then misses an error."""

import numpy as np

MISSED = 0.1
"""Share of the errors that look like correct actions: the 2015 paper's share of slips."""
LARGEST_EXCUSE = 4.0
"""The most log odds that lapses may win a hypothesis back from the best one. Corrections hold
for a few epochs; summed over a long absence they would reward calling every quiet epoch an error.
"""
_LEAST_VARIANCE = 0.1


def plain_log_odds(position: float, gap: float, rate: float) -> float:
    """For "error", by the Gaussian model, with both classes equally likely.

    Along the difference wave, in units in which all epochs together have variance 1, the class
    means are `gap` apart and the epoch lies `position` beyond that of the correct actions.
    `rate` is the share of errors.
    """
    return gap * (position - gap / 2) / max(1 - rate * (1 - rate) * gap**2, _LEAST_VARIANCE)


def with_lapses(plain: float) -> float:
    """Log odds by which no single quiet epoch can settle a goal."""
    noticed = plain / (1 - MISSED)  # Lapses bring the means closer together than the responses.
    return float(np.logaddexp(np.log(1 - MISSED) + noticed, np.log(MISSED)))
