"""The posterior over the options and "not attending", and when it is enough to select."""

import numpy as np
from scipy.special import expit, softmax

from decoding.layout import Floats
from decoding.p300.selector import Reading, Selection

THRESHOLD = 0.97
IDLE_PRIOR = 0.1
_SURE_IDLE = 0.995
_CLOSING_DOUBT, _CUT_SHORT_DOUBT = 5, 15
_ATTENDING_ODDS = 100.0
"""To stop for an option, the flashes must favour attending this much. With true likelihoods, at
most one idle period in this many gets there, however long it lasts (Ville's inequality)."""
_CLOSING_ODDS = 10.0


class Posterior:
    """The belief within one selection: a probability for each option, and last for idling."""

    def __init__(self, prior: Floats, threshold: float) -> None:
        self._prior, self._threshold = prior, threshold
        self.was_sure = False
        """Of an option, at some time: the flashes stopped, though epochs were still to come."""
        self.weigh(np.zeros(len(prior)))

    def weigh(self, evidence: Floats) -> None:
        """`evidence` is the log likelihood of all flashes so far under each option, over idling."""
        self.belief = posterior(self._prior, evidence)
        self.was_sure |= _leader(self.belief, self._threshold, _ATTENDING_ODDS) is not None

    @property
    def sure(self) -> bool:
        """Whether to stop, for an option or because the person is idle."""
        return self.was_sure or bool(self.belief[-1] >= _SURE_IDLE)

    def reading(self, score: float | None) -> Reading:
        chance = None if score is None else float(expit(score))
        return Reading(chance, self.belief[:-1].copy(), float(self.belief[-1]))

    def decide(self) -> Selection:
        option = closing_choice(self.belief, self._threshold, self.was_sure)
        return Selection(option, float(self.belief[:-1].max()))


def posterior(prior: Floats, evidence: Floats) -> Floats:
    """Over the last axis, which gains a last entry for idling."""
    with np.errstate(divide="ignore"):
        logs = np.log(prior * (1 - IDLE_PRIOR) / IDLE_PRIOR) + evidence
    return np.asarray(softmax(np.concatenate([logs, np.zeros_like(logs[..., :1])], -1), axis=-1))


def closing_choice(belief: Floats, threshold: float, cut_short: bool) -> int | None:
    """Once no more flashes will come, abstaining wastes them all, so more doubt is allowed.

    More again if they were cut short: the last epochs may shake a belief that they stopped for.
    """
    doubt = (_CUT_SHORT_DOUBT if cut_short else _CLOSING_DOUBT) * (1 - threshold)
    return _leader(belief, max(1 - doubt, 0.5), _CLOSING_ODDS)


def _leader(belief: Floats, level: float, odds: float) -> int | None:
    leader = int(np.argmax(belief[:-1]))
    attending = (1 - belief[-1]) * IDLE_PRIOR >= odds * belief[-1] * (1 - IDLE_PRIOR)
    return leader if attending and belief[leader] >= level else None
