"""Q-learning, rewarded by a classifier's verdicts (Iturrate 2014, section 2.2.5)."""

from typing import TYPE_CHECKING

import numpy as np

from decoding.errp.controller import Assessment, TaskTable
from decoding.layout import Bools, Floats

if TYPE_CHECKING:
    from decoding.training import Trained

LEARNING_RATE = 0.1
DISCOUNT = 0.4
_EXPLORATION_DECAY = 0.95
_LEAST_EXPLORATION = 0.2


class QLearner:
    """Learns the way to one goal from rewards of +1 and -1. It never commits."""

    def __init__(self, table: TaskTable, trained: "Trained", rng: np.random.Generator) -> None:
        self._next_state, self._trained, self._rng = table.next_state, trained, rng
        self.new_goal()

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self._trained.estimator.channels)

    def new_goal(self) -> None:
        self._values = np.where(self._next_state >= 0, 0.0, -np.inf)
        self._exploration = 1.0

    def act(self, state: int) -> int:
        choices = self.greedy()[state]
        if self._rng.random() < self._exploration:
            self._exploration = max(self._exploration * _EXPLORATION_DECAY, _LEAST_EXPLORATION)
            choices = self._next_state[state] >= 0
        return int(self._rng.choice(np.flatnonzero(choices)))

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        if epoch is None:
            return Assessment()
        score = self._trained.probability(epoch)
        reward = -1 if score > 0.5 else 1
        target = reward + DISCOUNT * self._values[self._next_state[state, action]].max()
        self._values[state, action] += LEARNING_RATE * (target - self._values[state, action])
        return Assessment(score)

    def greedy(self) -> Bools:
        """(states, actions): the allowed actions of highest value, several where they tie."""
        return np.asarray(self._values == self._values.max(axis=1, keepdims=True))


def policy_share(greedy: Bools, table: TaskTable, goal: int) -> float:
    """The share of visited states whose best action is right for the goal."""
    allowed, correct = table.next_state >= 0, table.correct[goal]
    counted = correct.any(axis=1)
    visited = counted & ((greedy != allowed).any(axis=1))
    right = (greedy & correct).sum(axis=1) / greedy.sum(axis=1)
    return float(right[visited if visited.any() else counted].mean())
