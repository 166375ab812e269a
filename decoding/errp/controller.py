"""What every error-potential controller is given, and what it answers."""

from dataclasses import dataclass
from typing import Protocol

from decoding.layout import Bools, Floats, Ints


@dataclass(frozen=True)
class TaskTable:
    """A task as a decoder knows it: every goal that there could be, never the true one."""

    next_state: Ints
    """(states, actions): where each action leads; -1 where it is not allowed."""
    correct: Bools
    """(goals, states, actions): whether a participant with that goal approves."""
    arrives: Bools
    """(goals, states, actions): whether the action completes that goal."""


@dataclass(frozen=True)
class Assessment:
    """What a controller made of one action."""

    score: float | None = None
    """Probability that the action was an error; None while it cannot tell."""
    belief: Floats | None = None
    """Probability of each goal, before any commit resets it. May sum to less than 1."""
    committed: int | None = None
    """The goal that it declares reached. Only after an action that `arrives` at that goal."""
    signal: float | None = None
    """Probability that the epochs carry any error signal, where the method can tell."""


class Controller(Protocol):
    """Chooses actions, and learns from the epoch that each one evokes."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it decodes."""

    def act(self, state: int) -> int:
        """Choose an allowed action. The action that is then observed may be another."""

    def observe(self, state: int, action: int, epoch: Floats | None) -> Assessment:
        """Learn from an epoch; None stands for an invalid one. A commit starts a new goal."""

    def new_goal(self) -> None:
        """The goal has changed without a commit. Harmless straight after one."""
