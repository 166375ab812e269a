"""A simulated participant who watches a device, epoch by epoch, for the supervised benchmarks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from acquisition.simulation.epochs import SimulatedEpochs
from decoding.errp.controller import TaskTable
from decoding.estimators.accuracy import Accuracy
from decoding.estimators.decoder import Decoder
from decoding.layout import Examples, Floats, Layout
from protocols.markers import Truth
from protocols.schema.signal import Epochs
from protocols.schema.simulation import Simulation
from protocols.worlds import DIAMOND, GRID, SQUARE, World

WORLDS = {
    "square": World.from_map(SQUARE, reach=False),
    "robot_arm": World.from_map(DIAMOND, reach=False),
    "grid": World.from_map(GRID),
}
ERROR_RATE = 0.2


class Watcher:
    """Participant number `person`, at 75 % accuracy. `day` gives the same person other noise."""

    def __init__(self, person: int, task: str = "grid", day: int = 0, **simulation: Any) -> None:
        settings = Simulation(accuracy=0.75, participant=person, **simulation)
        self._source = source = SimulatedEpochs(settings, 1000 * day + person, task, Epochs())
        self.rng = np.random.default_rng([person, day])
        self.layout = Layout(source.channels, tuple(source.times_s), source.eog)
        self.world = world = WORLDS[task]
        self.table = TaskTable(world.next_state, world.correct, world.arrives)

    def see(self, goal: int, state: int, action: int) -> tuple[Floats, int]:
        """The epoch that an action evokes, and its label."""
        truth = Truth.CORRECT if self.world.correct[goal, state, action] else Truth.ERROR
        return self._source.draw(truth, self.world.direction(action)), truth.label

    def start(self, goal: int) -> int:
        """A state at least two cells from the goal."""
        steps = abs(np.array(self.world.cells) - self.world.goals[goal]).sum(axis=1)
        return int(self.rng.choice(np.flatnonzero(steps >= 2)))

    def calibrate(self, actions: int, goals: Sequence[int] | None = None) -> Examples:
        """Open loop, with a new one of `goals` and a restart at each arrival."""
        world, seen, arrived = self.world, [], True
        for _ in range(actions):
            if arrived:
                goal = self.rng.choice(goals or len(world.goals))
                state = self.start(goal)
            right = world.correct[goal, state]
            wrong = ~right & (world.next_state[state] >= 0)
            errs = self.rng.random() < ERROR_RATE and wrong.any()
            action = self.rng.choice(np.flatnonzero(wrong if errs else right))
            seen.append(self.see(goal, state, action))
            arrived, state = world.arrives[goal, state, action], world.next_state[state, action]
        return Examples(*map(np.array, zip(*seen, strict=True)))

    def flashes(self, count: int) -> Examples:
        """Flashes of a speller at the thesis's pace, one in six of them a target."""
        labels = (self.rng.random(count) < 1 / 6).astype(int)
        truths = [Truth.TARGET if label else Truth.NONTARGET for label in labels]
        return Examples(np.array([self._source.draw(truth) for truth in truths]), labels)


class Dealer:
    """Watches the grid with ready epochs: some to calibrate on, and the others at random."""

    def __init__(self, layout: Layout, examples: Examples, seed: int) -> None:
        self.layout, self._examples, self.rng = layout, examples, np.random.default_rng(seed)
        self.world = world = WORLDS["grid"]
        self.table = TaskTable(world.next_state, world.correct, world.arrives)

    def calibrate(self, actions: int) -> Examples:
        labels = self._examples.labels
        used, rest = np.split(self.rng.permutation(len(labels)), [actions])
        self._decks = [rest[labels[rest] == label] for label in (0, 1)]
        return Examples(self._examples.epochs[used], labels[used])

    def see(self, goal: int, state: int, action: int) -> tuple[Floats, int]:
        label = int(not self.world.correct[goal, state, action])
        return self._examples.epochs[self.rng.choice(self._decks[label])], label


def first(examples: Examples, count: int) -> Examples:
    return Examples(examples.epochs[:count], examples.labels[:count])


def last(examples: Examples, count: int) -> Examples:
    return Examples(examples.epochs[-count:], examples.labels[-count:])


def percent_right(estimator: Decoder, examples: Examples) -> float:
    """Balanced accuracy."""
    verdicts = estimator.predict_proba(examples.epochs)[:, 1] > 0.5
    return 100 * Accuracy.of(examples.labels, verdicts).balanced


def mean_and_margin(values: Floats) -> str:
    """The mean, and half the width of its 95 % confidence interval."""
    from scipy.stats import sem, t

    return f"{np.mean(values):.1f} ± {t.ppf(0.975, len(values) - 1) * sem(values):.1f}"


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)
