"""An endless signal, with passing signals laid over the part that is yet to be read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.streams import Floats


@dataclass(frozen=True)
class _Piece:
    first: int
    values: Floats
    keep: Floats | None


class Track:
    """Sample k is taken at `start_s + k / rate_hz`. No value depends on how reads are cut."""

    def __init__(self, blocks: Iterator[Floats], start_s: float, rate_hz: float) -> None:
        self.start_s, self.rate_hz = start_s, rate_hz
        self.taken = 0
        self._blocks = blocks
        self._ahead = next(blocks)
        self._pieces: list[_Piece] = []

    def count_until(self, time_s: float) -> int:
        """How many samples there are up to and including a time."""
        return math.floor((time_s - self.start_s) * self.rate_hz + 1e-6) + 1

    def time_of(self, sample: int) -> float:
        return self.start_s + sample / self.rate_hz

    def span(self, onset_s: float, from_s: float, to_s: float) -> tuple[int, Floats]:
        """The first sample of a stretch around an onset, and the times of all from the onset."""
        first, end = self.count_until(onset_s + from_s), self.count_until(onset_s + to_s)
        return first, self.start_s - onset_s + np.arange(first, end) / self.rate_hz

    def lay(self, first: int, values: Floats, keep: Floats | None = None) -> None:
        """Adds values (samples, channels) to the signal, or to the share `keep` of it."""
        self._pieces.append(_Piece(first, values, keep))

    def take(self, count: int) -> Floats:
        parts, held = [self._ahead], len(self._ahead)
        while held < count:
            parts.append(next(self._blocks))
            held += len(parts[-1])
        signal = np.concatenate(parts) if len(parts) > 1 else self._ahead
        values, self._ahead = signal[:count], signal[count:]
        for piece in self._pieces:
            self._apply(piece, values)
        self.taken += count
        self._pieces = [p for p in self._pieces if p.first + len(p.values) > self.taken]
        return values

    def _apply(self, piece: _Piece, values: Floats) -> None:
        offset = piece.first - self.taken
        low, high = max(offset, 0), min(offset + len(piece.values), len(values))
        if low < high:
            if piece.keep is not None:
                values[low:high] *= piece.keep[low - offset : high - offset]
            values[low:high] += piece.values[low - offset : high - offset]
