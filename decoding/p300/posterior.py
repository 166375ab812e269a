"""Selecting by the posterior over the options and "not attending"."""

import numpy as np
from scipy.special import expit, softmax

from decoding.layout import Bools, Examples, Floats
from decoding.p300.planner import best_flash
from decoding.p300.recalibration import LiveModel
from decoding.p300.selector import Reading, Selection
from decoding.p300.tally import Tally

THRESHOLD = 0.97
IDLE_PRIOR = 0.1
_SURE_IDLE = 0.995
_CLOSING_DOUBT = 5
_LABELLING = 0.99


class Posterior:
    """The belief within one selection: a probability for each option, and last for idling."""

    def __init__(self, tally: Tally, threshold: float) -> None:
        self.tally, self._threshold = tally, threshold
        self.weigh(np.zeros(len(tally.prior)))

    def weigh(self, evidence: Floats) -> None:
        """`evidence` is the log likelihood of all flashes so far under each option, over idling."""
        self.belief = posterior(self.tally.prior, evidence)

    @property
    def leader(self) -> int:
        return int(np.argmax(self.belief[:-1]))

    @property
    def sure(self) -> bool:
        return self._reaches(self._threshold) or bool(self.belief[-1] >= _SURE_IDLE)

    def reading(self, score: float | None) -> Reading:
        chance = None if score is None else float(expit(score))
        return Reading(chance, self.belief[:-1].copy(), float(self.belief[-1]))

    def decide(self) -> Selection:
        chosen = self._reaches(closing_level(self._threshold))
        return Selection(self.leader if chosen else None, float(self.belief[self.leader]))

    def _reaches(self, level: float) -> bool:
        """A prior alone selects nothing: the leader has to have been seen to flash."""
        leader, tally = self.leader, self.tally
        return bool(self.belief[leader] >= level and tally.covers[tally.valid, leader].any())


def posterior(prior: Floats, evidence: Floats) -> Floats:
    """Over the last axis, which gains a last entry for idling."""
    with np.errstate(divide="ignore"):
        logs = np.log(prior * (1 - IDLE_PRIOR) / IDLE_PRIOR) + evidence
    return np.asarray(softmax(np.concatenate([logs, np.zeros_like(logs[..., :1])], -1), axis=-1))


def closing_level(threshold: float) -> float:
    """What selects once no more flashes will come, and abstaining would waste them all."""
    return max(1 - _CLOSING_DOUBT * (1 - threshold), 0.5)


class PosteriorSelector:
    """Stops as soon as an option, or idling, is probable enough."""

    def __init__(
        self,
        covers: Bools,
        model: LiveModel,
        rng: np.random.Generator,
        repetitions: int,
        threshold: float,
        adaptive: bool,
        recalibrate: bool,
    ) -> None:
        self._covers, self._model, self._rng = covers, model, rng
        self._repetitions, self._threshold = repetitions, threshold
        self._adaptive, self._recalibrate = adaptive, recalibrate
        self.channels = tuple(model.estimator.channels)
        self.begin(None)

    def begin(self, prior: Floats | None) -> None:
        self._tally = Tally(self._covers, self._repetitions, prior, self._rng)
        self._posterior = Posterior(self._tally, self._threshold)

    def next_flash(self) -> int | None:
        tally = self._tally
        if tally.spent or self._posterior.sure:
            return None
        if not self._adaptive:
            return tally.ask()
        return tally.ask(best_flash(tally, self._posterior.belief, self._rng))

    def observe(self, flash: int, epoch: Floats | None) -> Reading:
        tally = self._tally
        tally.see(flash, epoch, np.nan if epoch is None else self._model.score(epoch))
        self._posterior.weigh(np.nan_to_num(tally.scores) @ self._covers[tally.seen])
        return self._posterior.reading(None if epoch is None else tally.scores[-1])

    def finish(self) -> Selection:
        selection = self._posterior.decide()
        if (
            self._recalibrate
            and selection.option is not None
            and selection.confidence >= _LABELLING
        ):
            self._model.learn(self._tally.labelled(selection.option))
        return selection

    def examples(self) -> Examples:
        return self._model.examples
