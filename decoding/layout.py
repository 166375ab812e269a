"""What the axes of an epoch are, and labelled sets of epochs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2}
_ROWS |= {"PO": -3, "O": -4, "I": -5}


class DecodingError(ValueError):
    """Data or settings that a decoder cannot work with. The message is fit for users."""


@dataclass(frozen=True)
class Layout:
    """An epoch is (channels, times), in microvolts. `eog` names the channels that are eyes."""

    channels: tuple[str, ...]
    times_s: tuple[float, ...]
    eog: tuple[str, ...] = ()

    @property
    def eeg(self) -> tuple[str, ...]:
        return tuple(name for name in self.channels if name not in self.eog)

    @property
    def rate_hz(self) -> float:
        return (len(self.times_s) - 1) / (self.times_s[-1] - self.times_s[0])

    def rows(self, names: Sequence[str]) -> list[int]:
        return [self.channels.index(name) for name in names]

    def nearest(self, wanted: Sequence[str]) -> tuple[str, ...]:
        """The wanted channels, each absent one replaced by the nearest that is still free."""
        free = [name for name in self.eeg if name not in wanted]
        chosen = []
        for name in wanted:
            if name in self.eeg:
                chosen.append(name)
            elif free:
                distances = [abs(_place(other) - _place(name)) for other in free]
                chosen.append(free.pop(int(np.argmin(distances))))
        return tuple(chosen)


@dataclass(frozen=True)
class Examples:
    """Labelled epochs, oldest first: all that a model needs to be fitted again."""

    epochs: Floats
    """Shape (trials, channels, times)."""
    labels: Ints
    """1 for an error or a target, else 0."""
    groups: Ints | None = None
    """For flashes, a number for the selection of each. One with no target was idle."""


def _place(name: str) -> complex:
    """Where a 10-10 name lies on a flat map of the scalp; other names lie far off."""
    match = re.fullmatch(r"([A-Za-z]+?)(z|\d+)", name)
    if not match or match[1] not in _ROWS:
        return complex(99, 99)
    number = 0 if match[2] == "z" else int(match[2])
    return complex((number + 1) // 2 * (-1 if number % 2 else 1), _ROWS[match[1]])
