"""How a flash's score bears on an option, given how lately that option last flashed."""

from dataclasses import dataclass

import numpy as np

from decoding.layout import Examples, Floats, Ints

LONG_GAP = 8
"""From this many flashes on, the last target no longer matters."""
_USUAL_LOSS = 0.4
_RECOVERY_FLASHES = 2.0
_LOSS_SD = 0.25
_LAPSES = 0.03


@dataclass(frozen=True)
class Response:
    """A target that follows soon after another evokes less, so its absence says less too.

    A calibrated score is normal with variance `separation`. Its mean is `separation / 2` below
    zero for non-targets, and `gain * separation` above that for targets.
    """

    separation: float
    gains: Floats
    """By flashes since the last target, from 1 to `LONG_GAP`. They average 1 in calibration."""

    @classmethod
    def measure(cls, scores: Floats, examples: Examples) -> "Response":
        """From the scores of consecutive flashes. A slow pace shows no loss, and gets little."""
        labels, groups = examples.labels, examples.groups
        separation = max(-2 * float(scores[labels == 0].mean()), 0.05)
        targets = np.flatnonzero(labels)
        gaps = np.diff(targets, prepend=-LONG_GAP).clip(1, LONG_GAP)
        if groups is not None:
            gaps[1:][np.diff(groups[targets]) != 0] = LONG_GAP
        tired = np.exp(-np.arange(LONG_GAP) / _RECOVERY_FLASHES)
        tired -= tired[gaps - 1].mean()
        sizes = (scores[targets] - scores[targets].mean()) / separation
        # A regression of size on tiredness, with a normal prior on its slope.
        told = separation * tired[gaps - 1] @ tired[gaps - 1] + 1 / _LOSS_SD**2
        loss = (_USUAL_LOSS / _LOSS_SD**2 - separation * tired[gaps - 1] @ sizes) / told
        return cls(separation, 1 - np.clip(loss, 0, 0.9) * tired)

    def evidence(self, score: float, gaps: Ints) -> Floats:
        """The log likelihood ratio of a target over a non-target, for each gap.

        Now and then a target is missed, so one low score never rules an option out.
        """
        gains, half = self.gains[gaps - 1], self.separation / 2
        noticed = gains * (score + half) - gains**2 * half
        return np.asarray(np.logaddexp(noticed + np.log(1 - _LAPSES), np.log(_LAPSES)))
