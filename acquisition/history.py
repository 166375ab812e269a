"""The last seconds of a signal, with the time of each sample."""

import numpy as np
from numpy.typing import NDArray

from acquisition.clock import Stretch
from acquisition.streams import Floats

_TIME, _PERIOD, _SEAM, _VALUES = range(4)


class History:
    """Holds at least `keep` samples before the latest addition, in bounded memory."""

    def __init__(self, channels: int, keep: int) -> None:
        self._keep = keep
        self._rows = np.empty((_VALUES + channels, 2 * keep))
        self._size = 0
        self.end_s = -np.inf

    def add(self, stretch: Stretch, values: Floats) -> None:
        """Adds values of shape (samples, channels), no more than `keep` at once."""
        if self._size + len(values) > self._rows.shape[1]:
            self._rows[:, : self._keep] = self._rows[:, self._size - self._keep : self._size]
            self._size = self._keep
        rows = self._rows[:, self._size : self._size + len(values)]
        rows[_TIME], rows[_PERIOD], rows[_VALUES:] = stretch.times_s, stretch.period_s, values.T
        rows[_SEAM], rows[_SEAM, 0] = 0, stretch.seam
        self._size += len(values)
        self.end_s = float(stretch.times_s[-1])

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(*self.times_s.searchsorted((start_s, end_s)).tolist())

    @property
    def times_s(self) -> Floats:
        return self._rows[_TIME, : self._size]

    @property
    def periods_s(self) -> Floats:
        return self._rows[_PERIOD, : self._size]

    @property
    def values(self) -> Floats:
        """Shape (channels, samples)."""
        return self._rows[_VALUES:, : self._size]

    def seams(self, span: slice) -> NDArray[np.bool_]:
        """Which of these samples do not follow on from the one before."""
        return self._rows[_SEAM, : self._size][span] > 0
