"""The actions of a calibration: a set share of errors, spread evenly over the directions."""

import numpy as np

from protocols.worlds import World


class OpenLoop:
    """Keeps each action's share of errors near the overall rate.

    Otherwise a classifier could tell the classes apart by where the eyes go.
    """

    def __init__(self, world: World, error_rate: float, rng: np.random.Generator) -> None:
        self._world, self._rate, self._rng = world, error_rate, rng
        self._owed = np.zeros(len(world.actions))
        self._deck: list[bool] = []

    def shuffle(self, actions: int) -> None:
        """Start a block."""
        errors = max(round(self._rate * actions), 1)
        self._deck = (self._rng.permutation(actions) < errors).tolist()

    def act(self, state: int, goal: int) -> int:
        allowed = self._world.allowed(state)
        wrong = ~self._world.correct[goal, state, allowed]
        # At a wall there may be no way to err, and the error waits for its turn.
        card = next((i for i, error in enumerate(self._deck) if error in wrong), 0)
        fitting = allowed[wrong == self._deck.pop(card)]
        choices = fitting if len(fitting) else allowed
        error = not self._world.correct[goal, state, choices[0]]
        owed = self._owed[choices] + self._rng.normal(0, 0.3, len(choices))
        action = int(choices[owed.argmax() if error else owed.argmin()])
        self._owed[action] += self._rate - error
        return action
