import numpy as np
import pytest

from acquisition.simulation.attention import Attention
from protocols.markers import Truth


def sizes(truths, gap_s):
    attention = Attention(np.random.default_rng(0))
    return np.array([attention.size(truth, k * gap_s) for k, truth in enumerate(truths)])


def test_only_errors_and_targets_are_answered():
    assert not sizes([Truth.CORRECT, Truth.NONTARGET, Truth.IDLE, None] * 50, 1).any()


def test_one_response_in_twenty_is_lost_and_lapses_come_in_runs():
    lapsed = sizes([Truth.TARGET] * 20_000, 10) == 0
    assert lapsed.mean() == pytest.approx(0.05, abs=0.015)
    assert lapsed[1:][lapsed[:-1]].mean() > 0.6


def test_the_p300_shrinks_soon_after_a_target():
    soon, later, rested = (sizes([Truth.TARGET] * 2000, gap_s).mean() for gap_s in (0.25, 1, 8))
    assert soon < 0.6 * rested < later < 0.9 * rested


def test_frequent_errors_evoke_less():
    rare = sizes([Truth.ERROR, *[Truth.CORRECT] * 9] * 1000, 3)[::10].mean()
    frequent = sizes([Truth.ERROR, Truth.CORRECT] * 5000, 3)[::2].mean()
    assert frequent < 0.85 * rare
