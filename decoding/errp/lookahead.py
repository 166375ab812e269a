"""Planning by the actions that are expected to remain until a commit."""

import numpy as np

from decoding.errp.controller import TaskTable
from decoding.layout import Floats

_RIGHT = 0.8
"""The planner imagines verdicts that are right this often."""
_NATS_PER_ACTION = 0.3


class Lookahead:
    """Tries each action with each verdict, and estimates what would be left after it.

    What is left, for each goal, is the evidence that it lacks and the walk to it. The expected
    fall in the first is the information that an action gives. Looking two or three actions ahead
    finishes no sooner.
    """

    def __init__(self, table: TaskTable, threshold: float) -> None:
        self._table, self._threshold = table, threshold
        self._walk = _actions_to_arrive(table)

    def costs(self, state: int, belief: Floats) -> Floats:
        """For each allowed action, the expected count of those that follow it."""
        table, threshold = self._table, self._threshold
        approves = np.where(table.correct[:, state], _RIGHT, 1 - _RIGHT)
        joint = belief[:, None] * np.array([approves, 1 - approves])  # (verdicts, goals, actions)
        after = (joint / joint.sum(axis=1, keepdims=True)).clip(1e-12, 1 - 1e-12)
        lacking = np.log(threshold / (1 - threshold) * (1 - after) / after).clip(0)
        left = lacking / _NATS_PER_ACTION + self._walk[:, table.next_state[state]]
        commits = ((after >= threshold) & table.arrives[:, state]).any(axis=1, keepdims=True)
        return np.asarray(np.sum(joint * left * ~commits, axis=(0, 1)))


def _actions_to_arrive(table: TaskTable) -> Floats:
    """(goals, states): the fewest actions up to and with the one that completes the goal."""
    most = len(table.next_state) + 1.0
    counts = np.full(table.correct.shape[:2], most)
    while True:
        onward = np.where(table.next_state >= 0, counts[:, table.next_state], most)
        fewer = np.minimum(counts, 1 + np.where(table.arrives, 0, onward).min(axis=2))
        if np.array_equal(fewer, counts):
            return counts
        counts = fewer
