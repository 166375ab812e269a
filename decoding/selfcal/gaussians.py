"""The published signal model: for every goal, a shrunk Gaussian of each class."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from decoding.layout import Bools, Floats

SHRINKAGE = 0.5
LEAST_PER_CLASS = 3
_LEAST_VARIANCE = 1e-30


class GoalGaussians:
    """Every epoch so far, labelled as each goal would label it. Class 1 is the errors."""

    def __init__(self, goals: int, size: int) -> None:
        self.epochs: Floats = np.empty((0, size))
        self.errors: Bools = np.empty((goals, 0), dtype=bool)
        self.counts = np.zeros((goals, 2))
        self.means = np.zeros((goals, 2, size))
        self.scatters = np.zeros((goals, 2, size, size))
        self.whiteners = np.zeros((goals, 2, size, size))
        """Inverse Cholesky factors of the shrunk scatters."""
        self.log_determinants = np.zeros((goals, 2))
        """Of the shrunk scatters."""

    @property
    def ready(self) -> bool:
        """Whether there are more epochs than features, without which Eq. 6 is undefined."""
        return bool(len(self.epochs) - 1 > self.epochs.shape[1])

    def add(self, epoch: Floats, errors: Bools) -> None:
        """Add one epoch, with the label that each goal gives it."""
        self.epochs = np.vstack([self.epochs, epoch])
        self.errors = np.column_stack([self.errors, errors])
        for goal, label in enumerate(errors.astype(int)):
            self._update(goal, label, epoch)

    def start_from(self, examples: list[tuple[Floats, bool]]) -> None:
        """Add epochs on whose labels all goals agree."""
        for epoch, error in examples:
            self._update(0, int(error), epoch.ravel())
        if examples:
            self.epochs = np.array([epoch.ravel() for epoch, _ in examples])
            self.errors = np.tile([error for _, error in examples], (len(self.counts), 1))
            self.hand_on(0)

    def hand_on(self, goal: int) -> None:
        """Give every goal the labels of this one."""
        fits = (self.counts, self.means, self.scatters, self.whiteners, self.log_determinants)
        for array in (self.errors, *fits):
            array[:] = array[goal]

    def distances(self, epoch: Floats) -> Floats:
        """(goals, 2): squared Mahalanobis distances under the shrunk scatters."""
        white = (self.whiteners @ (epoch - self.means)[..., None])[..., 0]
        return np.asarray((white**2).sum(axis=-1))

    def _update(self, goal: int, label: int, epoch: Floats) -> None:
        at = goal, label
        self.counts[at] += 1
        offset = epoch - self.means[at]
        self.means[at] += offset / self.counts[at]
        self.scatters[at] += np.outer(offset, epoch - self.means[at])
        factor, _ = dpotrf(shrunk(self.scatters[at]), lower=True)
        self.whiteners[at], _ = dtrtri(factor, lower=True)
        self.log_determinants[at] = 2 * np.log(factor.diagonal()).sum()


def shrunk(scatter: Floats) -> Floats:
    """Thesis Eq. 6.5: halfway to a sphere of the same trace."""
    result = (1 - SHRINKAGE) * scatter
    result.flat[:: len(scatter) + 1] += SHRINKAGE * scatter.trace() / len(scatter) + _LEAST_VARIANCE
    return result


def agreement(probabilities: Floats, errors: Bools, misjudged: float) -> Floats:
    """The chance that the label read from the signal is the one that the goal implies."""
    implied = np.where(errors, 1 - misjudged, misjudged)
    return np.asarray(implied * probabilities + (1 - implied) * (1 - probabilities))
