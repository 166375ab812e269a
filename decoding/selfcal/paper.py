"""Self-calibration as published: Iturrate et al. 2015, sections 2.5 and 2.6."""

import numpy as np
from scipy.special import expit, softmax

from decoding.errp.controller import Assessment, TaskTable
from decoding.layout import Bools, Examples, Floats
from decoding.selfcal import routes
from decoding.selfcal.features import Features
from decoding.selfcal.gaussians import LEAST_PER_CLASS, SHRINKAGE, GoalGaussians, agreement

MISJUDGED = 0.1
"""The share of actions that the participant is taken to assess wrongly."""
OPENING_ACTIONS = 40
SAMPLED_EPOCHS = 20


class HeldOut:
    """Each goal's classifier, applied to every epoch as if it had been fitted without it."""

    def __init__(self, goals: int, size: int) -> None:
        self.fits = GoalGaussians(goals, size)
        self._distances: Floats = np.empty((goals, 2, 0))

    def start_from(self, examples: list[tuple[Floats, bool]]) -> None:
        self.fits.start_from(examples)
        both = [self._all_distances(0, label) for label in (0, 1)]
        self._distances = np.tile(both, (len(self.fits.counts), 1, 1))

    def add(self, epoch: Floats, errors: Bools) -> None:
        newest = self.fits.distances(epoch)[..., None]
        self._distances = np.concatenate([self._distances, newest], axis=-1)
        self.fits.add(epoch, errors)
        for goal, label in enumerate(errors.astype(int)):  # The other class has not moved.
            self._distances[goal, label] = self._all_distances(goal, label)

    def hand_on(self, goal: int) -> None:
        self.fits.hand_on(goal)
        self._distances[:] = self._distances[goal]

    def error_probabilities(self) -> Floats:
        """(goals, epochs): Eq. 1 on the Student-t of Eq. 6.

        An epoch leaves its class by a rank-one downdate; the sphere that the scatter is shrunk
        towards stays that of the whole class.
        """
        fits = self.fits
        total, size = len(fits.epochs) - 1, fits.epochs.shape[1]
        member = np.stack([~fits.errors, fits.errors], axis=1)
        counts = np.maximum(fits.counts, LEAST_PER_CLASS)[..., None]
        stretch = np.where(member, counts / (counts - 1), 1.0)
        kept = np.maximum(1 - member * (1 - SHRINKAGE) * stretch * self._distances, 1e-12)
        freedom = counts - member - 1
        distances = freedom * stretch**2 * self._distances / kept
        log_determinants = fits.log_determinants[..., None] + np.log(kept) - size * np.log(freedom)
        density = -(log_determinants + total * np.log1p(distances / (total + 1))) / 2
        fitted = fits.counts.min(axis=1, keepdims=True) >= LEAST_PER_CLASS
        return np.where(fitted, expit(density[:, 1] - density[:, 0]), 0.5)

    def _all_distances(self, goal: int, label: int) -> Floats:
        fits = self.fits
        white = (fits.epochs - fits.means[goal, label]) @ fits.whiteners[goal, label].T
        return np.asarray(np.einsum("ij,ij->i", white, white))


def corrected(predicted: Floats, errors: Bools) -> Floats:
    """Error probabilities, (goals, epochs), through each classifier's own confusion matrix."""
    hits, alarms = (
        ((predicted * among).sum(axis=1, keepdims=True) + 1)
        / (among.sum(axis=1, keepdims=True) + 2)
        for among in (errors, ~errors)
    )
    if_error, if_correct = hits / (hits + alarms), (1 - hits) / (2 - hits - alarms)
    return np.asarray(predicted * if_error + (1 - predicted) * if_correct)


def power_ratio(predicted: Floats, epochs: Floats) -> Floats:
    """Eq. 7 and 8: the mean power of errors over that of correct actions, per goal."""
    power = (epochs**2).sum(axis=1)
    wrong, right = (w @ power / w.sum(axis=1) for w in (predicted + 1e-12, 1 - predicted + 1e-12))
    return np.asarray(wrong / right)


def pairwise_confidence(log_likelihoods: Floats) -> Floats:
    """Eq. 9: each goal against its strongest rival."""
    second, first = np.sort(log_likelihoods)[-2:]
    return np.asarray(expit(log_likelihoods - np.where(log_likelihoods == first, second, first)))


class PaperController:
    """A classifier per goal; the goal whose classifier best predicts its own labels wins."""

    def __init__(
        self,
        table: TaskTable,
        features: Features,
        rng: np.random.Generator,
        threshold: float,
        examples: Examples | None,
    ) -> None:
        self._table, self._features, self._rng, self._threshold = table, features, rng, threshold
        self._goals = len(table.correct)
        self._held_out = HeldOut(self._goals, features.size)
        self._held_out.start_from(features.labelled(examples))
        self._begin_goal()

    @property
    def channels(self) -> tuple[str, ...]:
        return self._features.channels

    def act(self, state: int) -> int:
        if not self._ready:
            return routes.random_action(self._table, state, self._rng)
        if (goal := self._identified()) is not None:
            return routes.towards(self._table, state, goal, self._rng)
        values = routes.action_values(self._table, self._uncertainty())
        return routes.best_action(self._table, state, values[state], self._rng)

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        score = None
        if (chosen := self._features.of(epoch)) is not None:
            self._held_out.add(chosen.ravel(), ~self._table.correct[:, state, action])
            if self._ready:
                before = softmax(self._log_likelihoods)
                self._weigh_goals()
                score = float(before @ self._probabilities[:, -1])
        belief, goal = softmax(self._log_likelihoods), self._identified()
        if goal is None or not self._table.arrives[goal, state, action]:
            return Assessment(score, belief)
        self.new_goal()
        return Assessment(score, belief, goal)

    def new_goal(self) -> None:
        self._held_out.hand_on(int(self._log_likelihoods.argmax()))
        self._begin_goal()

    @property
    def _ready(self) -> bool:
        fits = self._held_out.fits
        return fits.ready and len(fits.epochs) >= OPENING_ACTIONS

    def _begin_goal(self) -> None:
        self._first = len(self._held_out.fits.epochs)
        if self._ready:
            self._weigh_goals()
        self._log_likelihoods: Floats = np.zeros(self._goals)

    def _weigh_goals(self) -> None:
        fits, predicted = self._held_out.fits, self._held_out.error_probabilities()
        self._probabilities = corrected(predicted, fits.errors)
        # Epochs of earlier goals train the classifiers, and say nothing else about this one.
        matches = agreement(self._probabilities, fits.errors, MISJUDGED)[:, self._first :]
        ratio = power_ratio(predicted, fits.epochs)
        self._log_likelihoods = np.log(matches).sum(axis=1) + np.log(ratio)

    def _identified(self) -> int | None:
        confidence = pairwise_confidence(self._log_likelihoods)
        return int(confidence.argmax()) if confidence.max() > self._threshold else None

    def _uncertainty(self) -> Floats:
        """(states, actions): how much the goals would disagree about a sample of past epochs."""
        sample = self._rng.choice(self._probabilities.shape[1], SAMPLED_EPOCHS, replace=False)
        errors = ~self._table.correct[..., None]
        matches = agreement(self._probabilities[:, None, None, sample], errors, MISJUDGED)
        weights = pairwise_confidence(self._log_likelihoods)
        weights /= weights.sum()
        spread = (matches - np.tensordot(weights, matches, 1)) ** 2
        return np.asarray(np.tensordot(weights, spread, 1).sum(axis=-1))
