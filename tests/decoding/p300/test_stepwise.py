import numpy as np
import pytest
from scipy.stats import f as f_distribution

from decoding.p300.stepwise import binned, stepwise_weights
from decoding.p300.thresholds import option_scores, thresholds
from protocols.boards import SYMBOLS, Board


def slow_stepwise(features, labels):
    """By refitting every candidate model."""

    def fit(inside):
        design = np.c_[features[:, inside], np.ones(len(labels))]
        weights = np.linalg.lstsq(design, labels, rcond=None)[0]
        return weights[:-1], np.sum((labels - design @ weights) ** 2)

    def p_value(small, large):
        freedom, left = len(labels) - len(large) - 1, fit(large)[1]
        return f_distribution.sf((fit(small)[1] - left) / left * freedom, 1, freedom)

    inside = []
    while True:
        leaving = {i: p_value([j for j in inside if j != i], inside) for i in inside}
        entering = {i: p_value(inside, [*inside, i]) for i in range(12) if i not in inside}
        if leaving and max(leaving.values()) > 0.15:
            inside.remove(max(leaving, key=leaving.get))
        elif entering and min(entering.values()) < 0.1:
            inside.append(min(entering, key=entering.get))
        else:
            weights = np.zeros(12)
            weights[inside] = fit(inside)[0]
            return weights


@pytest.mark.parametrize("seed", range(5))
def test_matches_refitting_every_model(seed):
    rng, labels = np.random.default_rng(seed), (np.arange(200) % 4 == 0).astype(int)
    features = rng.normal(size=(200, 12)) + np.outer(labels, np.linspace(0, 0.8, 12))
    features = features @ (np.eye(12) + 0.4 * rng.normal(size=(12, 12)))
    assert stepwise_weights(features, labels) == pytest.approx(slow_stepwise(features, labels))


def test_bins_drop_what_is_left_over():
    assert binned(np.arange(7.0), 3).tolist() == [1, 4]


def test_an_option_scores_the_lower_of_its_row_and_column():
    covers = Board.from_symbols(["AB", "CD"]).covers
    assert option_scores(np.array([1.0, 4, 2, 3]), covers).tolist() == [1, 1, 2, 3]


def test_a_wrong_option_passes_the_threshold_in_one_selection_of_twenty():
    rng, covers = np.random.default_rng(0), Board.from_symbols(SYMBOLS).covers
    labels = (np.arange(6000) % 6 == 0).astype(int)
    selecting, labelling = thresholds(rng.normal(1.5 * labels), labels, covers, 4, rng)
    for repetition in range(4):
        means = rng.normal(1.5 * covers[:, 0], (repetition + 1) ** -0.5, (4000, 12))
        rivals = option_scores(means, covers)[:, 1:].max(axis=1)
        assert np.mean(rivals > selecting[repetition]) == pytest.approx(0.05, abs=0.03)
        assert np.mean(rivals > labelling[repetition]) < 0.015
