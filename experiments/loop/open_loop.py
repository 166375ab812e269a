"""The actions of a calibration: a set share of errors, spread evenly over the directions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from protocols.worlds import World

_JITTER = 0.3


class OpenLoop:
    """Over all its `goals`, each action should be as common among errors as among the others.

    Otherwise a classifier could tell the classes apart by where the eyes go. With no goals
    given, they change at every arrival.
    """

    def __init__(
        self, world: World, error_rate: float, goals: Sequence[int], rng: np.random.Generator
    ) -> None:
        self._world, self._rate, self._rng, self._fixed = world, error_rate, rng, bool(goals)
        correct = world.correct[list(goals) or slice(None)]
        wrong = ~correct & (world.next_state >= 0)
        # An action that is seldom a possible error has to take more of the chances that it gets.
        self._weights = (_share(correct) + 1e-3) / (_share(wrong) + 1e-3)
        self._errors, self._owed = np.zeros((2, len(world.actions)))
        self._deck: list[bool] = []

    def shuffle(self, actions: int) -> None:
        """Start a block."""
        errors = max(round(self._rate * actions), 1)
        self._deck = (self._rng.permutation(actions) < errors).tolist()
        self._errors[:] = 0

    def act(self, state: int, goal: int) -> int:
        allowed = self._world.allowed(state)
        wrong = ~self._world.correct[goal, state, allowed]
        # At a wall there may be no way to err, and the error waits for its turn.
        card = next((i for i, error in enumerate(self._deck) if error in wrong), 0)
        fitting = allowed[wrong == self._deck.pop(card)]
        choices = fitting if len(fitting) else allowed
        error = not self._world.correct[goal, state, choices[0]]
        jitter = self._rng.normal(0, _JITTER, len(self._owed))
        if not error:
            merit = jitter - self._owed
        elif self._fixed:  # What an action is owed depends on blocks that are yet to come.
            merit = -(self._errors + 1 + jitter) / self._weights**2
        else:
            merit = jitter + self._owed
        action = int(choices[merit[choices].argmax()])
        self._errors[action] += error
        self._owed[action] += self._rate - error
        return action


def _share(possible: NDArray[np.bool_]) -> NDArray[np.float64]:
    """How often each action would be taken, were it drawn evenly from those possible."""
    chances = possible / np.maximum(possible.sum(axis=2, keepdims=True), 1)
    return np.asarray(chances.sum(axis=(0, 1)) / chances.sum())
