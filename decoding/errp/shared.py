"""Shared control: the device infers the goal from verdicts, and plans its way there."""

from typing import TYPE_CHECKING

import numpy as np

from decoding.errp.controller import Assessment, Controller, TaskTable
from decoding.layout import DecodingError, Floats

if TYPE_CHECKING:
    from decoding.training import Trained

_TEMPERATURE = 0.3


def shared_control(
    planner: str,
    table: TaskTable,
    trained: "Trained",
    rng: np.random.Generator,
    threshold: float | None = None,
) -> Controller:
    if planner not in ("default", "paper"):
        raise DecodingError(f"There is no planner {planner!r}. Use default or paper.")
    return _Published(table, trained, rng, threshold or 0.9)


class _Published:
    def __init__(
        self, table: TaskTable, trained: "Trained", rng: np.random.Generator, threshold: float
    ) -> None:
        self._table, self._trained, self._rng, self._threshold = table, trained, rng, threshold
        odds = np.exp(table.correct / _TEMPERATURE) * (table.next_state >= 0)
        self._approval = odds / odds.sum(axis=2, keepdims=True)
        self.new_goal()

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self._trained.estimator.channels)

    def new_goal(self) -> None:
        self._belief = np.full(len(self._approval), 1 / len(self._approval))

    def act(self, state: int) -> int:
        values = self._belief @ self._table.correct[:, state]
        values[self._table.next_state[state] < 0] = -np.inf
        return int(self._rng.choice(np.flatnonzero(values >= values.max() - 1e-9)))

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        score = None if epoch is None else self._trained.probability(epoch)
        if score is not None:
            approval = self._approval[:, state, action]
            belief = self._belief * ((1 - score) * approval + score * (1 - approval) + 1e-12)
            self._belief = belief / belief.sum()
        belief, goal = self._belief, int(self._belief.argmax())
        if belief[goal] >= self._threshold and self._table.arrives[goal, state, action]:
            self.new_goal()
            return Assessment(score, belief, goal)
        return Assessment(score, belief)
