"""Chooses the action that tells the goals apart best, on the way to the likely ones."""

import numpy as np

from decoding.errp.controller import TaskTable
from decoding.layout import Floats
from decoding.selfcal import routes

AHEAD, WALK = 0.7, 0.6


class Planner:
    def __init__(self, table: TaskTable, rng: np.random.Generator) -> None:
        self._table, self._rng = table, rng
        self._allowed = table.next_state >= 0
        self._errors = 1.0 * ~table.correct.reshape(len(table.correct), -1).T
        steps = routes.steps_between(table)
        self._far = np.where(table.arrives.max(axis=2)[:, None], steps, len(steps)).min(axis=2)

    def choose(self, state: int, chances: Floats, waves: Floats, rates: Floats) -> int:
        belief = chances.sum(axis=0)[:-1]
        weighted = chances[..., None] * waves
        by_goal = weighted.sum(axis=0)[:-1]
        power = (weighted * waves).sum(axis=2)
        mean = self._errors @ by_goal - np.tensordot(rates, weighted, 2)
        square = self._errors @ (power * (1 - 2 * rates)).sum(axis=0)[:-1]
        spread = square + (power * rates**2).sum() - (mean**2).sum(axis=1)
        gains = np.maximum(spread, 0).reshape(self._allowed.shape) * self._allowed
        gains /= gains.max() + 1e-12
        after = self._table.next_state[state]
        values = gains[state] + AHEAD * gains[after].max(axis=1)
        values -= WALK * belief @ self._far[:, after]
        values += 2 * (belief > 0.9) @ self._table.arrives[:, state]
        return routes.best_action(self._table, state, values, self._rng)
