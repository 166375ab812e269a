"""What becomes of earlier examples as a participant's own come in."""

from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

from decoding.estimators.calibration import held_out_scores
from decoding.layout import Examples, Floats, Ints, Layout
from decoding.transfer.latency import ShiftFinder, shifted
from decoding.transfer.pooling import join, matched

_FEWEST_TO_COMPARE = 15
_FOLDS = 3


class Reuse:
    """Trains on both sets until the participant's own do better without the earlier ones.

    Other people's data is a good start, but would outvote the participant's own for hours.
    """

    def __init__(
        self, estimator: Any, layout: Layout, earlier: Examples, finder: ShiftFinder | None
    ) -> None:
        self._estimator, self._layout = estimator, layout
        self._earlier, self._finder = earlier, finder

    def examples(self, own: Examples) -> tuple[Examples, float | None]:
        """What to train on, and the shift that was found if one was looked for."""
        earlier, resized = matched(self._earlier, own), matched(own, self._earlier)
        shift_s = self._finder.shift_s(resized) if self._finder else None
        if shift_s:
            earlier = shifted(earlier, self._layout, shift_s)
            resized = shifted(resized, self._layout, -shift_s)
        return own if self._outgrown(resized) else join([earlier, own]), shift_s

    @cached_property
    def _start(self) -> Any:
        return clone(self._estimator).fit(self._earlier.epochs, self._earlier.labels)

    def _outgrown(self, own: Examples) -> bool:
        def score(known: Floats, labels: Ints, others: Floats) -> Floats:
            return np.asarray(clone(self._estimator).fit(known, labels).predict_proba(others)[:, 1])

        counts = [np.bincount(part.labels, minlength=2) for part in (own, self._earlier)]
        if np.min(counts) < _FEWEST_TO_COMPARE:
            return False
        alone = held_out_scores(score, own.epochs, own.labels, _FOLDS)
        borrowed = self._start.predict_proba(own.epochs)[:, 1]
        return bool(roc_auc_score(own.labels, alone) > roc_auc_score(own.labels, borrowed))
