"""The joint posterior over the goal, the earlier goals and the difference wave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from decoding.layout import Bools, Floats
from decoding.selfcal.basis import Basis
from decoding.selfcal.evidence import evidence
from decoding.selfcal.features import Features
from decoding.selfcal.head_start import HeadStart
from decoding.selfcal.histories import Histories
from decoding.selfcal.lapses import LARGEST_EXCUSE, plain_log_odds, with_lapses

REMEMBERED_EPOCHS = 500
"""Older ones are forgotten, which bounds the cost and follows drift."""
OPENING_EPOCHS = 6
REFIT_EPOCHS = 50
"""The longest wait for a new basis. Early on it is renewed whenever the epochs grow by 1/6."""
SUSPECT_EPOCHS = 10
"""How often a change of mind is considered."""
ACTION_EPOCHS = 100.0
"""Each action has a mean of its own, drawn towards the common one as by this many epochs."""
NO_SIGNAL = 0.3
"""Prior probability that errors leave no trace at all."""


@dataclass(frozen=True)
class Estimate:
    """Arrays start with the axes of the hypotheses, (histories, goals + 1)."""

    signal: float
    """Probability that errors have left any trace."""
    chances: Floats
    """Probability of each hypothesis, if they have."""
    waves: Floats
    """Its expected difference wave."""
    rates: Floats
    """Its share of errors, for each action."""

    @cached_property
    def belief(self) -> Floats:
        return np.asarray(self.signal * self.chances.sum(axis=0)[:-1])


class Posterior:
    """Keeps, for each hypothesis, the sum and the counts of the epochs that it calls errors."""

    def __init__(self, goals: int, actions: int, features: Features, start: HeadStart) -> None:
        actions += 1  # The baseline's epochs count as those of one more action.
        self._features, self._actions, self._guesses = features, actions, start.guesses
        shape = len(features.channels) + len(features.eyes), len(features.columns)
        self._epochs = np.zeros((REMEMBERED_EPOCHS, *shape))
        self._taken = np.zeros((REMEMBERED_EPOCHS, actions))
        self._corrections = np.zeros(REMEMBERED_EPOCHS)
        self._pooling = ACTION_EPOCHS * (np.eye(actions) - 1 / actions)
        self._histories = Histories(goals, REMEMBERED_EPOCHS)
        self._seen, self._due = 0, OPENING_EPOCHS
        self.estimate: Estimate | None = None
        """None until there are a few epochs."""
        self.score: float | None = None
        """Probability, from its EEG alone, that the latest epoch was an error."""
        for epoch in start.baseline:
            self._remember(epoch, actions - 1, np.zeros(goals + 1, dtype=bool))
        self._begun = self._seen
        if self._seen >= self._due:
            self._refit()

    def add(self, epoch: Floats, action: int, errors: Bools) -> None:
        """Take in an epoch, with the label that each goal gives it."""
        errors = np.append(errors, False)
        if self.estimate is None:
            self._remember(epoch, action, errors)
        else:
            self._extend(self.estimate, epoch, action, errors)
        if self._seen >= self._due:
            self._refit()
        elif self.estimate:
            self._weigh()
        age = self._seen - self._begun
        if self.estimate and age > SUSPECT_EPOCHS and age % SUSPECT_EPOCHS == 0:
            recent = np.arange(self._seen - SUSPECT_EPOCHS, self._seen) % REMEMBERED_EPOCHS
            self._histories.suspect(self.estimate.chances, recent)
            self._recount()

    def new_goal(self) -> None:
        if self.estimate is None:
            self._seen = self._begun  # Too few epochs to say what their goal was.
        elif self._seen > self._begun:
            self._histories.branch(self.estimate.chances, (self._seen - 1) % REMEMBERED_EPOCHS)
            self._begun = self._seen
            self._recount()

    def _remember(self, epoch: Floats, action: int, errors: Bools) -> None:
        slot = self._seen % REMEMBERED_EPOCHS
        self._seen += 1
        self._epochs[slot] = epoch
        self._taken[slot] = np.arange(self._actions) == action
        self._histories.label(slot, errors)

    def _refit(self) -> None:
        self._basis = Basis(self._epochs[: self._seen], self._features, self._guesses)
        values, weights = self._basis.fitted
        # A row is an epoch's coordinates, correction and a 1 for its action, times its weight.
        rows = np.column_stack([values, self._corrections[: self._seen], self._taken[: self._seen]])
        self._rows = np.zeros((REMEMBERED_EPOCHS, rows.shape[1]))
        self._rows[: self._seen] = weights[:, None] * rows
        self._due = self._seen + min(REFIT_EPOCHS, self._seen // 6)
        self._recount()

    def _recount(self) -> None:
        rows = self._rows[: self._seen]
        self._sums = self._histories.errors[..., : self._seen].astype(float) @ rows
        self._totals = self._taken[: self._seen].T @ rows
        self._weigh()

    def _extend(self, before: Estimate, epoch: Floats, action: int, errors: Bools) -> None:
        """Swap the oldest epoch for this one in the sums, in the basis as it stands."""
        slot = self._seen % REMEMBERED_EPOCHS
        (values,), (weight,) = self._basis.project(epoch[None])
        plain = self._log_odds(before, values)
        log_odds = with_lapses(plain)
        self._corrections[slot] = log_odds - plain
        self.score = float(expit(weight * log_odds))
        self._sums -= self._histories.errors[:, :, slot, None] * self._rows[slot]
        self._totals[self._taken[slot].argmax()] -= self._rows[slot]
        self._remember(epoch, action, errors)
        row = weight * np.concatenate([values, [self._corrections[slot]], self._taken[slot]])
        self._rows[slot] = row
        self._sums += errors[:, None] * row
        self._totals[action] += row

    def _log_odds(self, before: Estimate, values: Floats) -> float:
        """Uses the wave as it was expected before this epoch, which thus cannot favour itself."""
        chances, size = before.chances.ravel(), len(values)
        wave = before.signal * chances @ before.waves.reshape(len(chances), -1)
        gap = float(np.sqrt(wave @ wave)) + 1e-12
        totals = self._totals.sum(axis=0)
        count = totals[size + 1 :].sum()
        rate = float(chances @ self._sums[..., size + 1 :].sum(axis=2).ravel() / count)
        position = float((values - totals[:size] / count) @ wave) / gap + rate * gap
        return plain_log_odds(position, gap, rate)

    def _weigh(self) -> None:
        size, shape = len(self._basis.variance), self._sums.shape[:2]
        flat = self._sums.reshape(-1, self._sums.shape[-1])
        counts, taken = flat[:, size + 1 :], self._totals[:, size + 1 :]
        rates = counts @ np.linalg.inv(taken + self._pooling)
        sums = flat[:, :size] - rates @ self._totals[:, :size]
        spread = np.einsum("hg,hg->h", counts, 1 - rates)
        logs, waves = evidence(self._basis, sums, spread, taken.sum())
        logs = logs.reshape(shape) + self._histories.log_priors
        signal = float(expit(_normalised(logs)[1] + np.log((1 - NO_SIGNAL) / NO_SIGNAL)))
        # Lapses tell goals apart; they are no evidence that there is a signal.
        lapses = self._sums[..., size] - flat[logs.argmax(), size]
        chances, _ = _normalised(logs + np.minimum(lapses, LARGEST_EXCUSE))
        self.estimate = Estimate(
            signal, chances, waves.reshape(*shape, -1), rates[:, :-1].reshape(*shape, -1)
        )


def _normalised(logs: Floats) -> tuple[Floats, float]:
    """Probabilities, and the log of what they were divided by."""
    top = logs.max()
    chances = np.exp(logs - top)
    total = chances.sum()
    return chances / total, float(top + np.log(total))
