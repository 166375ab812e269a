"""Self-calibration as in the thesis, section 6.2, with the five planners of section 6.3.2."""

import numpy as np
from scipy.special import expit, softmax

from decoding.errp.controller import Assessment, TaskTable
from decoding.layout import Bools, Examples, Floats
from decoding.selfcal import routes
from decoding.selfcal.features import Features
from decoding.selfcal.gaussians import LEAST_PER_CLASS, GoalGaussians, agreement, shrunk

PLANNERS = ("signal-uncertainty", "task-uncertainty", "epsilon-greedy", "greedy", "random")
EPSILON = 0.5
MISJUDGED = 0.25
"""Alpha of Eq. 6.3, which the thesis leaves open: its classifiers miss about one epoch in four."""


def overlaps(fits: GoalGaussians) -> Floats:
    """Each goal's Bhattacharyya coefficient: Eq. 6.6, with the averaged covariance."""
    freedom = np.maximum(fits.counts - 1, 1)
    size = fits.means.shape[-1]
    averaged = np.array(
        [shrunk(both) for both in (fits.scatters / freedom[..., None, None]).mean(axis=1)]
    )
    gap = fits.means[:, 1] - fits.means[:, 0]
    apart = (gap * np.linalg.solve(averaged, gap[..., None])[..., 0]).sum(axis=1)
    own = (fits.log_determinants - size * np.log(freedom)).mean(axis=1)
    return np.asarray(np.exp(-apart / 8 - (np.linalg.slogdet(averaged)[1] - own) / 2))


def log_densities(fits: GoalGaussians, epoch: Floats) -> Floats:
    """(goals, 2): of an epoch under each class, up to a constant."""
    freedom = np.maximum(fits.counts - 1, 1)
    log_determinants = fits.log_determinants - len(epoch) * np.log(freedom)
    return np.asarray(-(freedom * fits.distances(epoch) + log_determinants) / 2)


class ThesisController:
    """The first goal is the one whose classes overlap least; a Bayes filter finds the others."""

    def __init__(
        self,
        table: TaskTable,
        features: Features,
        rng: np.random.Generator,
        threshold: float,
        examples: Examples | None,
        planner: str,
    ) -> None:
        self._table, self._features, self._rng, self._threshold = table, features, rng, threshold
        self._planner = planner
        self._fits = GoalGaussians(len(table.correct), features.size)
        self._fits.start_from(features.labelled(examples))
        self._calibrated = self._fitted
        self._log_belief: Floats = np.zeros(len(table.correct))

    @property
    def channels(self) -> tuple[str, ...]:
        return self._features.channels

    def act(self, state: int) -> int:
        table, rng, belief = self._table, self._rng, softmax(self._log_belief)
        if belief.max() > self._threshold:
            return routes.towards(table, state, int(belief.argmax()), rng)
        explores = self._planner == "epsilon-greedy" and rng.random() < EPSILON
        if explores or self._planner == "random" or not self._fitted:
            return routes.random_action(table, state, rng)
        if self._planner.endswith("greedy"):
            return routes.towards(table, state, int(belief.argmax()), rng)
        values = routes.action_values(table, self._uncertainty(belief))
        return routes.best_action(table, state, values[state], rng)

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        score = None
        if (chosen := self._features.of(epoch)) is not None:
            score = self._learn(chosen.ravel(), ~self._table.correct[:, state, action])
        belief = softmax(self._log_belief)
        goal = int(belief.argmax())
        if belief[goal] <= self._threshold or not self._table.arrives[goal, state, action]:
            return Assessment(score, belief)
        self._calibrated = True
        self.new_goal()
        return Assessment(score, belief, goal)

    def new_goal(self) -> None:
        self._fits.hand_on(int(self._log_belief.argmax()))
        self._log_belief = np.zeros_like(self._log_belief)

    @property
    def _fitted(self) -> bool:
        return self._fits.ready and bool(self._fits.counts.min() >= LEAST_PER_CLASS)

    def _learn(self, epoch: Floats, errors: Bools) -> float | None:
        """Update the belief, and return the probability that the epoch is an error."""
        if not self._fitted:
            self._fits.add(epoch, errors)
            return None
        right, wrong = log_densities(self._fits, epoch).T
        probabilities = expit(wrong - right)
        score = float(softmax(self._log_belief) @ probabilities)
        self._fits.add(epoch, errors)
        if self._calibrated:
            # Eq. 6.8 with the likelihood of Eq. 6.2: raw densities favour one-sided labellings.
            self._log_belief += np.log(agreement(probabilities, errors, MISJUDGED))
        else:
            self._log_belief += np.log(np.maximum(1 - overlaps(self._fits), 1e-12))
        self._log_belief -= self._log_belief.max()
        return score

    def _uncertainty(self, belief: Floats) -> Floats:
        """(states, actions): variance across goals of the label, or of its class's mean."""
        errors = ~self._table.correct[..., None]
        expected: Floats = 1.0 * errors
        if self._planner == "signal-uncertainty":
            means = self._fits.means[:, None, None]
            expected = np.where(errors, means[..., 1, :], means[..., 0, :])
        spread = ((expected - np.tensordot(belief, expected, 1)) ** 2).sum(axis=-1)
        return np.asarray(np.tensordot(belief, spread, 1))
