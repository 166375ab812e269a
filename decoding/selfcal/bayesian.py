"""The default controller: Bayesian evidence for every goal, and for no signal at all."""

import numpy as np

from decoding.errp.controller import Assessment, TaskTable
from decoding.layout import Examples, Floats
from decoding.selfcal import routes
from decoding.selfcal.background import Background
from decoding.selfcal.evidence import evidence
from decoding.selfcal.features import Features
from decoding.selfcal.histories import Histories
from decoding.selfcal.planner import Planner
from decoding.selfcal.prior import Basis, basis
from decoding.selfcal.screening import Screen

OPENING_EPOCHS = 8
NO_SIGNAL = 0.2


class BayesianController:
    def __init__(
        self,
        table: TaskTable,
        features: Features,
        rng: np.random.Generator,
        threshold: float,
        examples: Examples | None,
    ) -> None:
        self._table, self._features, self._rng, self._threshold = table, features, rng, threshold
        goals, _, self._actions = table.correct.shape
        shape = len(features.channels), len(features.columns)
        self._background = Background(shape, self._actions + 1)
        self._histories = Histories(goals, self._background.size + self._actions + 1)
        self._planner = Planner(table, rng)
        self._errors = np.concatenate([~table.correct, 0.0 * table.correct[:1]])
        self._waiting = [
            (epoch, self._actions, np.full(goals + 1, float(error)))
            for epoch, error in features.labelled(examples)
        ]
        self._screen: Screen | None = None
        self._basis: Basis | None = None
        self._seen = self._due = 0
        self._begun = False
        self._learn()

    @property
    def channels(self) -> tuple[str, ...]:
        return self._features.channels

    def act(self, state: int) -> int:
        if self._basis is None:
            return routes.random_action(self._table, state, self._rng)
        return self._planner.choose(state, self._chances, self._waves, self._rates)

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        if (chosen := self._features.of(epoch)) is not None:
            self._waiting.append((chosen, action, self._errors[:, state, action]))
            self._learn()
        if self._basis is None:
            return Assessment()
        belief = self._signal * self._chances.sum(axis=0)[:-1]
        goal, signal = int(belief.argmax()), float(belief.sum())
        score = None if chosen is None else float(belief @ self._errors[:-1, state, action])
        if belief[goal] < self._threshold or not self._table.arrives[goal, state, action]:
            return Assessment(score, belief, None, signal)
        self.new_goal()
        return Assessment(score, belief, goal, signal)

    def new_goal(self) -> None:
        if self._basis is None:
            self._waiting.clear()
        elif self._begun:
            self._histories.branch(self._logs)
            self._weigh(self._basis)
            self._begun = False

    def _learn(self) -> None:
        if self._screen is None:
            if len(self._waiting) < OPENING_EPOCHS:
                return
            self._screen = Screen(np.array([epoch for epoch, _, _ in self._waiting]))
        for epoch, group, errors in self._waiting:
            spatial = self._basis.spatial if self._basis else np.eye(len(epoch))
            clean = self._screen.clean(epoch, spatial)
            self._background.add(clean.vector, group, clean.weight)
            row = np.append(clean.vector, np.arange(self._actions + 1) == group)
            self._histories.add(clean.weight * row, errors)
            self._seen += 1
            self._begun = group < self._actions
        self._waiting.clear()
        if self._basis is None or self._seen >= self._due:
            self._screen.refresh()
            self._basis = basis(self._background, self._features.times_s)
            self._due = self._seen + min(25, self._seen // 8)
        self._weigh(self._basis)

    def _weigh(self, basis: Basis) -> None:
        background, histories = self._background, self._histories
        flat = histories.sums.reshape(-1, histories.sums.shape[-1])
        counts, count = flat[:, background.size :], background.counts.sum()
        rates = counts @ background.averager()
        sums = flat[:, : background.size] @ basis.projection
        sums -= rates @ (background.sums @ basis.projection)
        logs, waves = evidence(basis, sums, (counts * (1 - rates)).sum(axis=1), count)
        shape = histories.log_priors.shape
        self._logs = logs.reshape(shape) + histories.log_priors
        total = np.logaddexp.reduce(self._logs, axis=None)
        self._chances = np.exp(self._logs - total)
        self._signal = np.exp(total - np.logaddexp(total, np.log(NO_SIGNAL / (1 - NO_SIGNAL))))
        self._waves = waves.reshape(*shape, -1)
        self._rates = counts.sum(axis=1).reshape(shape) / count
