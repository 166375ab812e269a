import numpy as np
import pytest
from scipy.stats import entropy

from decoding.p300.metrics import bits_per_selection, efficiency, performance


def test_a_run_worked_out_on_paper():
    targets, chosen = [0, 1, 2, 3, 4, None, None], [0, 1, 2, 9, None, None, 5]
    found = performance(targets, chosen, [2, 2, 2, 2, 2, 8, 8], [12] * 7, 36)
    assert (found.correct, found.wrong, found.abstentions, found.idle_selections) == (3, 1, 1, 1)
    assert (found.accuracy, found.repetitions, found.selections_per_min) == (0.6, 2, 4)
    assert found.bits_per_min == pytest.approx(4 * 3.0763, abs=1e-3)
    assert found.efficiency == pytest.approx(0.2)


def test_a_run_with_nothing_attended_has_no_rates():
    found = performance([None], [None], [8], [20], 36)
    assert (found.idle, found.accuracy, found.bits_per_min) == (1, None, None)


@pytest.mark.parametrize("accuracy", [1 / 20, 0.5, 1.0])
def test_bits_are_the_mutual_information_of_a_symmetric_channel(accuracy):
    outcomes = np.r_[accuracy, np.full(19, (1 - accuracy) / 19)]
    expected = np.log2(20) - entropy(outcomes, base=2)
    assert bits_per_selection(20, accuracy) == pytest.approx(expected, abs=1e-9)


def test_efficiency_is_the_progress_of_someone_who_mends_each_error():
    steps = np.random.default_rng(0).choice([1, 0, -1], 100_000, p=[0.7, 0.2, 0.1])
    assert efficiency(0.1, 0.2, 3) == pytest.approx(steps.mean() / 3, rel=0.02)
    assert efficiency(0.6, 0, 3) == 0
