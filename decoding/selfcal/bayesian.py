"""The default controller: Bayesian evidence for every goal, and for no signal at all."""

import numpy as np

from decoding.errp.controller import Assessment, TaskTable
from decoding.layout import Examples, Floats
from decoding.selfcal import routes
from decoding.selfcal.features import Features
from decoding.selfcal.head_start import head_start
from decoding.selfcal.planner import Planner
from decoding.selfcal.posterior import Posterior


class BayesianController:
    """Commits on arriving at a goal whose posterior probability has reached `threshold`."""

    def __init__(
        self,
        table: TaskTable,
        features: Features,
        rng: np.random.Generator,
        threshold: float,
        examples: Examples | None,
    ) -> None:
        self._table, self._features, self._rng, self.threshold = table, features, rng, threshold
        goals, _, actions = table.correct.shape
        self._posterior = Posterior(goals, actions, features, head_start(examples, features))
        self._planner = Planner(table, rng)

    @property
    def channels(self) -> tuple[str, ...]:
        return self._features.channels

    def act(self, state: int) -> int:
        estimate = self._posterior.estimate
        if estimate is None:
            return routes.random_action(self._table, state, self._rng)
        belief = estimate.belief
        if belief.max() >= self.threshold:
            return routes.towards(self._table, state, int(belief.argmax()), self._rng)
        return self._planner.choose(state, estimate)

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        if (chosen := self._features.of(epoch)) is not None:
            self._posterior.add(chosen, action, ~self._table.correct[:, state, action])
        estimate = self._posterior.estimate
        if estimate is None:
            return Assessment()
        belief = estimate.belief
        goal, signal = int(belief.argmax()), min(float(belief.sum()), 1.0)
        score = None if chosen is None else self._posterior.score
        if belief[goal] < self.threshold or not self._table.arrives[goal, state, action]:
            return Assessment(score, belief.copy(), None, signal)
        self.new_goal()
        return Assessment(score, belief.copy(), goal, signal)

    def new_goal(self) -> None:
        self._posterior.new_goal()
