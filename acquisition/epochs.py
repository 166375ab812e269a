"""Filtered EEG, and the epochs cut from it at a fraction of a sample."""

import math

import numpy as np

from acquisition.channels import Montage
from acquisition.clock import Stretch
from acquisition.filters import CausalFilter, design
from acquisition.history import History
from acquisition.streams import Floats
from protocols.schema.signal import Epochs

_KEEP_S = 20.0
_DEAD_AFTER_S = 3.0
_SETTLING_CYCLES = 0.5
"""Of the band's lower edge, after which the high pass has forgotten nine tenths of a start."""


class EpochCutter:
    """Takes a stream's samples and gives epochs of shape (channels, times), in microvolts."""

    def __init__(self, montage: Montage, rate_hz: float, mains_hz: float, epochs: Epochs) -> None:
        first_s, last_s = epochs.window_s
        count = math.floor((last_s - first_s) * epochs.rate_hz + 1e-6) + 1
        self.times_s = first_s + np.arange(count) / epochs.rate_hz
        self._columns, self._scales = np.array(montage.columns), np.array(montage.scales)
        self._rate_hz = rate_hz
        self._filter, self._settling_s = None, 0.0
        if epochs.band_hz:
            sections = design(epochs.band_hz, mains_hz, rate_hz)
            self._filter = CausalFilter(sections, len(self._columns))
            self._settling_s = min(_SETTLING_CYCLES / epochs.band_hz[0], _DEAD_AFTER_S)
        keep_s = _KEEP_S + max(last_s, 0) - min(first_s, 0)
        self.filtered = History(len(self._columns), math.ceil(keep_s * rate_hz))
        self.raw = History(len(self._columns), math.ceil(_DEAD_AFTER_S * rate_hz) + 4)

    def add(self, stretch: Stretch, values: Floats) -> None:
        values_uv = values[:, self._columns] * self._scales
        self.raw.add(stretch, values_uv)
        if self._filter:
            values_uv = self._filter(values_uv, stretch.seam)
        self.filtered.add(stretch, values_uv)

    def cut(self, onset_s: float) -> Floats | str | None:
        """The epoch, or why there can be none, or None while its samples are still to come."""
        history = self.filtered
        if history.end_s < onset_s + max(self.times_s[-1] - 0.02, 0):
            return None
        after = int(history.times_s.searchsorted(onset_s))
        if after == 0:
            return "no samples"
        before_s, after_s = history.times_s[after - 1 : after + 1]
        onset = after - (after_s - onset_s) / (after_s - before_s)
        places = onset + self.times_s / history.periods_s[after]
        first, stop = min(math.floor(places[0]), after - 1), max(int(places[-1]) + 2, after + 1)
        if stop > len(history.times_s):
            return None
        if first < 0:
            return "no samples"
        if history.seams(slice(first + 1, stop)).any():
            return "samples lost"
        return self._interpolate(places, stop)

    def _interpolate(self, places: Floats, stop: int) -> Floats | str:
        values, first = self.filtered.values, int(places[0])
        calm = max(first - round(self._settling_s * self._rate_hz), 0)
        absent = ~np.isfinite(values[:, calm:stop])
        dead = np.asarray(absent.all(axis=1))
        if dead.any():  # One channel that stays away must not cost every trial.
            long_ago = max(first - round(_DEAD_AFTER_S * self._rate_hz), 0)
            dead &= ~np.isfinite(values[:, long_ago:first]).any(axis=1) & (dead.mean() <= 0.5)
        if absent[~dead, first - calm :].any():
            return "samples not numbers"
        if absent[~dead].any() or self.filtered.seams(slice(calm + 1, first + 1)).any():
            return "filter settling"
        left = places.astype(int)
        before, after = (np.where(dead[:, None], 0, values[:, k]) for k in (left, left + 1))
        return np.asarray(before + (after - before) * (places - left))
