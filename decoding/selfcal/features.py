"""From an epoch to the few channels and samples that a controller decodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoding.layout import Bools, DecodingError, Examples, Floats, Ints, Layout

RATE_HZ = 32.0
"""Enough for a signal that ends at 10 Hz."""
_ROUNDING_S = 1e-6
_ABSURD_UV = 1e15


@dataclass(frozen=True)
class Features:
    """A choice of rows and columns of an epoch."""

    layout: Layout
    channels: tuple[str, ...]
    columns: tuple[int, ...]
    eyes: tuple[str, ...] = ()
    """EOG channels, which follow the others in what `of` returns."""

    @classmethod
    def select(
        cls, layout: Layout, channels: Sequence[str], window_s: tuple[float, float]
    ) -> "Features":
        """Keep `channels` at about 32 Hz, within the window if the epoch reaches into it."""
        strangers = [name for name in channels if name not in layout.eeg]
        if strangers or not channels or len(set(channels)) < len(channels):
            raise DecodingError(
                f"Cannot decode from the channels [{', '.join(channels)}]. Name one or more "
                f"of the stream's EEG channels, each once: [{', '.join(layout.eeg)}]."
            )
        if len(layout.times_s) < 2:
            raise DecodingError("An epoch has fewer than two samples. Widen epochs.window_s.")
        times = np.array(layout.times_s)
        inside = np.flatnonzero(
            (times >= window_s[0] - _ROUNDING_S) & (times <= window_s[1] + _ROUNDING_S)
        )
        columns = inside if len(inside) > 1 else np.arange(len(times))
        step = max(1, round(layout.rate_hz / RATE_HZ))
        return cls(layout, tuple(channels), tuple(columns[::step].tolist()))

    @property
    def size(self) -> int:
        return len(self.channels) * len(self.columns)

    @property
    def times_s(self) -> Floats:
        return np.array(self.layout.times_s)[list(self.columns)]

    @cached_property
    def _index(self) -> tuple[Ints, ...]:
        return np.ix_(self.layout.rows(self.channels + self.eyes), self.columns)

    def of(self, epoch: Floats | None) -> Floats | None:
        """The (channels, samples) to decode; None if the epoch is missing, flat or not finite."""
        if epoch is None:
            return None
        expected = (len(self.layout.channels), len(self.layout.times_s))
        if epoch.shape != expected:
            raise DecodingError(
                f"An epoch has the shape {epoch.shape} where {expected} (channels, samples) was "
                "expected. Use epochs, or a model, made with this run's channels and window."
            )
        chosen = epoch[self._index].astype(float)
        usable = (np.abs(chosen) < _ABSURD_UV).all() and np.diff(chosen[: len(self.channels)]).any()
        return chosen if usable else None

    def labelled(self, examples: Examples | None) -> list[tuple[Floats, bool]]:
        """The usable examples, each with whether it is an error."""
        if examples is None:
            return []
        errors: Bools = examples.labels == 1
        pairs = zip(map(self.of, examples.epochs), errors.tolist(), strict=True)
        return [(chosen, error) for chosen, error in pairs if chosen is not None]
