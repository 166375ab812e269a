"""Turns a short calibration or an earlier model into a prior, which the run may overrule.

Pooling the labelled examples with the run's epochs would be simpler, but a model from another day
or task would then outvote the participant.
"""

from dataclasses import dataclass

import numpy as np

from decoding.layout import Examples, Floats
from decoding.selfcal.basis import Basis, Guesses
from decoding.selfcal.evidence import evidence
from decoding.selfcal.features import Features

SHARES = {0: 0.5, -30: 0.08, 30: 0.08, -60: 0.05, 60: 0.05, -100: 0.02, 100: 0.02}
"""Prior probability that the examples' wave recurs this many milliseconds later."""
BASELINE_EPOCHS = 60
LEAST_PER_CLASS = 2


@dataclass(frozen=True)
class HeadStart:
    baseline: list[Floats]
    """The latest epochs of correct actions, which show the noise and what no error looks like."""
    guesses: Guesses | None
    """The examples' classifier at several latencies, if they are enough to give one."""


def head_start(examples: Examples | None, features: Features) -> HeadStart:
    labelled = features.labelled(examples)
    baseline = [epoch for epoch, error in labelled if not error][-BASELINE_EPOCHS:]
    errors = np.array([error for _, error in labelled], dtype=float)
    if min(errors.sum(), len(baseline)) < LEAST_PER_CLASS:
        return HeadStart(baseline, None)
    basis = Basis(np.array([epoch for epoch, _ in labelled]), features)
    values, weights = basis.fitted
    centred = errors - weights @ errors / weights.sum()
    sums, spread = weights * centred @ values, weights @ centred**2
    wave = evidence(basis, sums[None], np.array([spread]), weights.sum())[1][0]
    rows, times_s = basis.filter_for(wave), features.times_s
    filters = [[np.interp(times_s - ms / 1e3, times_s, row, 0, 0) for row in rows] for ms in SHARES]
    size, shares = float(np.linalg.norm(wave)), np.array([*SHARES.values()])
    return HeadStart(baseline, Guesses(np.array(filters), size, shares))
